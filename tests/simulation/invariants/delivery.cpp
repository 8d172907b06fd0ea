#include <unordered_map>

#include "simulation/invariants/invariant.hpp"

namespace m2m::simulation {
namespace {

class Delivery : public Invariant {
 public:
  explicit Delivery(Site& site)
      : Invariant(site, "every reading and event is delivered or counted as dropped, and events arrive in order") {}

  void on_broker_restart() override {
    lowest_size_limit_ = std::min(lowest_size_limit_, site_.broker.limits().max_packet_size);
    had_size_limit_ = had_size_limit_ || lowest_size_limit_ != mqtt::no_size_limit;
  }

  void on_poll(const Poll& poll) override {
    if (unpublished_) fail(unpublished_->device, "a reading of {} was not published", unpublished_->group);
    if (!poll.may_be_held_back) unpublished_ = poll;
  }

  void on_post(const Publication& message) override {
    if (unpublished_ && unpublished_->device == message.device && unpublished_->group == message.leaf)
      unpublished_.reset();
    if (!is_spooled(message)) return;
    if (!made_.try_emplace(identity(message), Made{++count_}).second) return;
    missing_[count_] = {world_.now(), identity(message)};
  }

  // A message may arrive twice, so only its first arrival has a place in the order.
  void on_receive(const Publication& message) override {
    if (!is_spooled(message)) return;
    const auto found = made_.find(identity(message));
    if (found == made_.end()) return fail(message.device, "the daemon never made {}", identity(message));
    Made& made = found->second;
    if (std::exchange(made.has_arrived, true)) return world_.count("messages: repeated");
    missing_.erase(made.number);
    world_.count(message.is_history ? "messages: late" : "messages: on time");
    if (message.leaf == "event" && std::exchange(last_event_[message.device], made.number) > made.number)
      fail(message.device, "{} arrived after a later event", message.payload);
  }

  void on_daemon_end(Ending ending, const mqtt::Drops& drops) override {
    earlier_drops_ += drops;
    if (ending != Ending::kill) return;
    // Without a spool, nothing that waited for the broker was on the disk.
    const Instant safe = has_spool() ? world_.now() - lost_in_a_kill - site_.setup.batch : boot;
    std::erase_if(missing_, [&](const auto& entry) { return entry.second.first >= safe; });
    if (!has_spool()) settled_drops_ = earlier_drops_;
  }

  void list_amiss(Duration /*storm_length*/, std::vector<Amiss>* list) override {
    if (std::string finding = undelivered(); !finding.empty())
      list->push_back({"the backlog", 5min, "", std::move(finding)});
  }

  // A drop needs a cause that the episode really has.
  void on_whole() override {
    world_.count("messages: dropped and counted", overdue());
    std::erase_if(missing_, [&](const auto& entry) { return is_overdue(entry.second.first); });
    settled_drops_ = drops();
    lowest_size_limit_ = site_.broker.limits().max_packet_size;
    for (const auto& [word, cause] : mqtt::drop_words) {
      const bool has_cause = (cause == mqtt::Drop::spool_off && !has_spool()) ||
                             (cause == mqtt::Drop::too_large && had_size_limit_) ||
                             (cause == mqtt::Drop::spool_full && site_.setup.spool.starts_with("max_size"));
      if (drops()[cause] > 0 && !has_cause) fail("", "{} messages were dropped as {}", drops()[cause], word);
    }
  }

 private:
  struct Made {
    std::uint64_t number;
    bool has_arrived = false;
  };

  static bool is_spooled(const Publication& message) {
    return (message.is_reading() && message.leaf != "info") || message.leaf == "event";
  }
  static std::string identity(const Publication& message) {
    return message.device + "/" + message.leaf + " " + message.payload;
  }

  bool has_spool() const { return site_.setup.spool != "enabled = false"; }
  // Readings are made all the time, so the last few are always on their way.
  bool is_overdue(Instant made) const { return made < world_.now() - 1s - site_.setup.batch; }

  // Counts the overdue messages whose packets may be larger than this.
  std::uint64_t overdue(std::size_t size = 0) const {
    // What a late reading's packet has besides its identity, whose slash and space are not sent.
    constexpr std::size_t header = 8;
    const std::string_view frame =
        site_.setup.batch > 0s ? R"(meter2mqtt/bridge/batch/history["device":"","group":"",])" : "meter2mqtt///history";
    const std::size_t rest_of_packet = header + frame.size() - 2;
    return std::ranges::count_if(missing_, [&](const auto& entry) {
      return is_overdue(entry.second.first) && entry.second.second.size() + rest_of_packet > size;
    });
  }

  std::string undelivered() const {
    if (site_.daemon() == nullptr) return "the daemon is down";
    if (site_.daemon()->broker_status().spool.depth > 0) return "the spool is not empty";
    // Messages of any kind count as too_large, so that count covers only those that a limit of this storm can explain.
    const std::uint64_t too_large = drops()[mqtt::Drop::too_large] - settled_drops_[mqtt::Drop::too_large];
    const std::uint64_t others = drops().total() - settled_drops_.total() - too_large;
    const std::uint64_t counted = others + std::min(too_large, overdue(lowest_size_limit_));
    if (overdue() <= counted) return "";
    return fmt::format("{} messages are neither delivered nor counted as dropped; the first missing one is {}",
                       overdue() - counted, missing_.begin()->second.second);
  }

  mqtt::Drops drops() const {
    mqtt::Drops all = earlier_drops_;
    return all += site_.daemon()->broker_status().drops;
  }

  std::optional<Poll> unpublished_;
  std::uint64_t count_ = 0;
  std::unordered_map<std::string, Made> made_;
  std::map<std::uint64_t, std::pair<Instant, std::string>> missing_;  // by number
  std::map<std::string, std::uint64_t> last_event_;                   // by device
  mqtt::Drops earlier_drops_;
  mqtt::Drops settled_drops_;
  std::size_t lowest_size_limit_ = mqtt::no_size_limit;  // since all was last whole
  bool had_size_limit_ = false;
};

}  // namespace

std::unique_ptr<Observer> everything_is_delivered(Site& site) {
  return std::make_unique<Delivery>(site);
}

}  // namespace m2m::simulation
