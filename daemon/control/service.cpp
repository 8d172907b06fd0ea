#include "control/service.hpp"

#include <algorithm>

#include "base/log.hpp"
#include "control/payload.hpp"
#include "publish/topics.hpp"

namespace m2m::control {
namespace {

constexpr std::size_t max_shown_name_size = 128;
constexpr const char* command_line_only_reason = "it is for the command line only; use `meter2mqtt command`";

std::string message_error(const Payload& payload, bool retained) {
  if (retained) return "a retained command would run at every start; clear it, and publish it without retain";
  if (!payload.error.empty()) return payload.error;
  if (payload.time && std::chrono::abs(wall_now() - *payload.time) >
                          std::chrono::floor<std::chrono::seconds>(Service::max_clock_difference)) {
    return fmt::format("it is stale: its time is more than {} from the daemon's; send it again, or check both clocks",
                       format_duration(Service::max_clock_difference));
  }
  return "";
}

poll::Task<> serve(poll::Channel& channel, PendingCommand& pending, poll::Device& device, Invocation invocation,
                   std::shared_ptr<const driver::Catalog> catalog) {
  if (const std::string rejection = pending.rejection(channel.now()); !rejection.empty()) {
    pending.abandon(rejection);
    co_return {};
  }
  CommandContext context{device.unit(), std::move(catalog), {}};
  context.before_write = [&] { return pending.begin_writing(channel.now()); };
  context.on_reset = [&](const Strings& keys) { device.pipeline().expect_reset(keys, channel.now()); };
  const Result result = co_await execute(channel, invocation, context);
  pending.finish(result);
  device.refresh(invocation.command->state_key, channel.now());
  co_return {};
}

// Runs on the bus's thread, because only that thread knows which model "auto" has found.
void submit(poll::Master& master, const std::shared_ptr<PendingCommand>& pending,
            const std::shared_ptr<const driver::Catalog>& catalog) {
  const PendingCommand::Header& header = pending->header();
  const std::shared_ptr<poll::Device> device = master.device(header.device);
  if (!device) return;
  try {
    if (!device->profile()) throw Refusal("the device has not answered yet, so its model is unknown");
    if (!device->settings().model && device->is_known_offline()) throw Refusal("the device is offline");
    const Invocation invocation = parse_invocation(device->profile()->model, header.command, header.value);
    if (invocation.command->command_line_only) throw Refusal(command_line_only_reason);
    const auto body = [=](poll::Channel& channel) { return serve(channel, *pending, *device, invocation, catalog); };
    if (!master.submit({poll::Procedure::Share::half, body}))
      throw Refusal("the bus has too much to do; send it again later");
  } catch (const Refusal& refusal) {
    pending->abandon(refusal.what());
  }
}

}  // namespace

void Service::add(const config::Device& device, const std::string& bus,
                  std::shared_ptr<const driver::Catalog> catalog) {
  const std::lock_guard lock(mutex_);
  devices_[device.name] = {bus, device.allow, std::move(catalog), device.model};
  command_index_.clear();
}

void Service::forget(const std::string& device) {
  const std::lock_guard lock(mutex_);
  devices_.erase(device);
  for (const Queued& entry : queued_) {
    const auto pending = entry.pending.lock();
    if (pending && pending->header().device == device)
      pending->withdraw("its device was changed or removed by a reload");
  }
}

void Service::stop() {
  const std::lock_guard lock(mutex_);
  stopped_ = true;
  for (const Queued& entry : queued_) {
    if (const auto pending = entry.pending.lock()) pending->abandon("the daemon is stopping");
  }
}

void Service::receive(std::string_view topic, std::string_view bytes, bool retained, Instant now) {
  const Strings levels = split(topic.substr(std::min(topic.size(), base_topic_.size() + 1)), '/');
  if (levels.size() != 3) return;
  const Payload payload = parse_payload(bytes);
  PendingCommand::Header header{levels[0], levels[2].substr(0, max_shown_name_size), payload.value, payload.id,
                                publish::Topics(base_topic_, levels[0]).result()};

  const std::lock_guard lock(mutex_);
  std::string mistake = message_error(payload, retained);
  if (mistake.empty()) mistake = admission_error(header.device, header.command);
  if (!mistake.empty()) return refuse(header, mistake, now);
  const DeviceEntry& entry = devices_.at(header.device);
  const auto pending = std::make_shared<PendingCommand>(std::move(header), sink_, now);
  queued_.push_back({entry.bus, pending});
  dispatch_(entry.bus, [pending, catalog = entry.catalog](poll::Master& master) { submit(master, pending, catalog); });
}

std::string Service::admission_error(const std::string& device, const std::string& command) {
  if (stopped_) return "the daemon is stopping";
  const auto found = devices_.find(device);
  if (found == devices_.end()) return fmt::format("the config has no device {}", quote(device));
  if (!found->second.allow.contains(command)) return why_not_allowed(found->second, command);
  const std::string& bus = found->second.bus;
  std::erase_if(queued_, [](const Queued& entry) {
    const auto pending = entry.pending.lock();
    return !pending || !pending->is_open();
  });
  if (static_cast<std::size_t>(std::ranges::count(queued_, bus, &Queued::bus)) < max_open_on_bus) return "";
  return fmt::format("{} commands are waiting for this bus already; send it again later", max_open_on_bus);
}

// Advises adding the command to `allow` only if the config would accept it there.
std::string Service::why_not_allowed(const DeviceEntry& device, const std::string& command) {
  const CommandIndex::Kind kind = command_index_.kind_of(command, device.model.get(), *device.catalog);
  if (kind == CommandIndex::Kind::command_line_only) return command_line_only_reason;
  std::string advice = suggest(command, {device.allow.begin(), device.allow.end()});
  if (!advice.ends_with('?')) {
    advice = kind == CommandIndex::Kind::allowable
                 ? "add it there"
                 : fmt::format("the meter has no such command, and `meter2mqtt models {}` lists those that it has",
                               device.model ? device.model->name : "MODEL");
  }
  return fmt::format("{} is not in this device's allow; {}", quote(command), advice);
}

void Service::refuse(const PendingCommand::Header& header, const std::string& reason, Instant now) {
  const Result result{"not sent: " + reason};
  sink_.post({header.result_topic, result_json(header.command, header.id, result, wall_now()), mqtt::Role::transient});
  if (!log_limit_.allows(now)) return;
  if (const auto suppressed = log_limit_.take_suppressed())
    log::warning("{} not logged", counted(suppressed, "refused command"));
  log::warning("{}: command {}: {}", header.device.substr(0, max_shown_name_size), header.command, result.error);
}

}  // namespace m2m::control
