#include "web/board.hpp"

#include <algorithm>

#include <fmt/core.h>

namespace m2m::web {

void Board::add(const std::shared_ptr<Record>& record) {
  forget(record->device().name);
  records_[record->device().name] = record;
  if (trends_.size() == most_trends) return;
  trends_.push_back(record);
  record->keep_trend(true);
}

void Board::forget(const std::string& device) {
  const auto found = records_.find(device);
  if (found == records_.end()) return;
  trends_.remove(found->second);
  records_.erase(found);
}

void Board::watch(const std::shared_ptr<Record>& record) {
  trends_.remove(record);
  if (trends_.size() == most_trends) {
    trends_.back()->keep_trend(false);
    trends_.pop_back();
  }
  trends_.push_front(record);
  record->keep_trend(true);
}

void Board::take_survey(std::vector<poll::BusStatus> buses, Instant now) {
  buses_ = std::move(buses);
  surveyed_at_ = now;
  // Starting afresh drops what has left the config.
  auto busy_before = std::exchange(busy_, {});
  auto failures_before = std::exchange(failures_, {});
  for (const poll::BusStatus& bus : buses_) {
    std::deque<BusyTime>& samples = busy_[bus.name] = std::move(busy_before[bus.name]);
    if (!samples.empty() && bus.counts.busy < samples.back().total) samples.clear();
    samples.push_back({now, bus.counts.busy});
    while (samples.size() > 2 && now - samples.front().at > load_window) samples.pop_front();
    for (const poll::DeviceStatus& device : bus.devices) {
      const Failures& before = failures_before[device.name];
      failures_[device.name] = {device.errors, device.errors > before.count ? now : before.latest};
    }
  }
}

double Board::load(const std::string& bus) const {
  const BusyTime& first = busy_.at(bus).front();
  const BusyTime& last = busy_.at(bus).back();
  return last.at == first.at ? 0 : std::min(in_seconds(last.total - first.total) / in_seconds(last.at - first.at), 1.0);
}

std::optional<Instant> Board::failed_at(const std::string& device) const {
  return failures_.at(device).latest;
}

std::string Board::ailment(Instant now) const {
  if (now - surveyed_at_ <= longest_silence) return "";
  return fmt::format("a bus worker or the main loop has not answered for {} s; restart the daemon",
                     (now - surveyed_at_) / 1s);
}

}  // namespace m2m::web
