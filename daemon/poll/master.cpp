#include "poll/master.hpp"

#include <algorithm>

#include <fmt/core.h>

#include "base/log.hpp"
#include "poll/model_check.hpp"

namespace m2m::poll {

Master::Master(const config::Bus& bus, std::shared_ptr<const driver::Catalog> catalog)
    : bus_(bus), catalog_(std::move(catalog)), transactor_(bus) {}

void Master::add(config::Device device, pipeline::Pipeline pipeline, Instant origin) {
  use_login_of(device);
  devices_.push_back(std::make_shared<Device>(std::move(device), plan::BusTiming(bus_), origin, std::move(pipeline)));
}

void Master::use_login_of(const config::Device& device) {
  if (!device.login) return;
  if (!device.login->mistake.empty()) return log::error("{}: not logging in: {}", device.name, device.login->mistake);
  if (is_broadcast(bus_.framing, device.slave_id))
    return log::error("{}: not logging in: {}", device.name, describe(modbus::Fault::broadcast));
  logins_.push_back(std::make_shared<Login>(device.name, device.slave_id, device.model->login.value(), *device.login));
}

std::shared_ptr<Device> Master::device(std::string_view name) const {
  const auto found =
      std::ranges::find(devices_, name, [](const auto& device) { return std::string_view(device->settings().name); });
  return found == devices_.end() ? nullptr : *found;
}

void Master::remove(std::string_view name) {
  const std::shared_ptr<Device> leaving = device(name);
  if (!leaving) return;
  leaving->pipeline().retire();
  owe_selector_restores(*leaving);
  owe_logouts([&](const Login& login) { return login.device() == name; });
  if (turn_.device == leaving.get()) removed_ = leaving;
  std::erase(devices_, leaving);
}

void Master::owe_selector_restores(const Device& device) {
  for (FinalWrite& restore : device.selector_restores()) final_writes_.add(std::move(restore));
}

void Master::owe_logouts(const std::function<bool(const Login&)>& leaves) {
  for (const auto& login : logins_) {
    if (leaves(*login) && login->has_logout()) final_writes_.add(Login::logout(login));
  }
  std::erase_if(logins_, [&](const auto& login) { return leaves(*login); });
}

void Master::leave(Instant now) {
  leave_by_ = now + leave_time;
  if (!in_flight_.final_write) transactor_.abandon(now);
  turn_ = {};
  for (const auto& device : devices_) owe_selector_restores(*device);
  owe_logouts([](const Login&) { return true; });
  // A login that is on the wire may yet unlock its meter.
  if (transactor_.is_idle() || !in_flight_.is_login) final_writes_.forget_needless(now);
  // The procedures go first, because they refer to devices.
  { const Procedures dropped = std::exchange(procedures_, {}); }
  devices_.clear();
  removed_.reset();
}

void Master::set_catalog(std::shared_ptr<const driver::Catalog> catalog) {
  catalog_ = std::move(catalog);
  for (const auto& device : devices_) {
    if (device->settings().model || !device->profile()) continue;
    const model::Model& found = *device->profile()->model;
    const model::ModelInfo* current = catalog_->find(found.name);
    if (current == nullptr || current->digest != found.digest) device->identify_again();
  }
}

Action Master::next(Instant now) {
  if (now >= leave_by_) final_writes_.give_up(fmt::format("no reply within {}", format_duration(leave_time)), now);
  if (has_left()) return {};
  Action action = next_action(now);
  action.until = std::min(action.until, leave_by_);
  return action;
}

Action Master::next_action(Instant now) {
  for (;;) {
    if (transactor_.link().take_close()) return {.kind = Action::Kind::close};
    if (transactor_.is_idle()) {
      const std::optional<Instant> write_due = start_final_write(now);
      const std::optional<Instant> due = write_due ? start_request(now) : std::nullopt;
      if (due) return {.until = std::min(*due, *write_due)};
    }
    if (const auto action = transactor_.next(now)) return *action;
    finish_request(transactor_.outcome(), now);
  }
}

std::optional<Instant> Master::start_final_write(Instant now) {
  Instant due = never;
  final_writes_.forget_needless(now);
  for (const FinalWrites::Entry& write : final_writes_.owed()) {
    due = std::min(due, transactor_.quiet_until(write->unit));
    if (due > now) continue;
    in_flight_ = {.final_write = write};
    transactor_.begin(write->unit, write->request, bus_.retries + 1);
    return std::nullopt;
  }
  return due;
}

std::optional<Instant> Master::start_request(Instant now) {
  for (;;) {
    Procedures::PendingRequest pending = procedures_.advance(now);
    if (procedures_.is_idle() && start_model_check()) continue;
    if (pending.request != nullptr) pending.ready_at = std::max(now, transactor_.quiet_until(pending.unit));
    turn_ = scheduler_.choose(devices_, transactor_, now);

    if (pending.ready_at <= now && (turn_.device == nullptr || pending.urgent_at <= now)) {
      turn_ = {};
      begin(pending.unit, *pending.request, pending.may_repeat ? bus_.retries + 1 : 1, now);
      if (!in_flight_.is_login) transactor_.require(pending.permit);
    } else if (turn_.device == nullptr) {
      return std::min(turn_.next_due, pending.wake_at());
    } else if (turn_.poll == nullptr) {
      const bool first = turn_.device->was_never_asked();
      begin(turn_.device->unit(), turn_.device->probe_request(), first ? bus_.retries + 1 : 1, now);
    } else if (const modbus::Request* request = turn_.device->next_request(*turn_.poll, now)) {
      begin(turn_.device->unit(), *request, bus_.retries + 1, now);
    } else {
      continue;
    }
    return std::nullopt;
  }
}

bool Master::start_model_check() {
  for (const auto& device : devices_) {
    if (const auto reason = device->take_model_check())
      return procedures_.submit(model_check(device, catalog_, *reason));
  }
  return false;
}

// If a login is due, it is sent in place of the request. The request is chosen again afterwards.
void Master::begin(std::uint8_t unit, const modbus::Request& request, unsigned attempts, Instant now) {
  const auto login = std::ranges::find(logins_, unit, &Login::unit);
  in_flight_ = {.unit = unit, .login = login == logins_.end() ? nullptr : *login};
  in_flight_.is_login = in_flight_.login && in_flight_.login->is_due(connection(), now);
  in_flight_.writes = modbus::writes(request.function());
  transactor_.begin(unit, for_model_at(unit, in_flight_.is_login ? in_flight_.login->request() : request), attempts);
  transactor_.pause_afterwards(pause_of(unit));
  if (in_flight_.is_login) transactor_.redact_trace();
}

// Commands, archives and the proxy's clients keep a slave's pause too.
Duration Master::pause_of(std::uint8_t unit) const {
  Duration pause = least_pause_;
  for (const auto& device : devices_) {
    if (device->unit() != unit) continue;
    pause = std::max(pause, device->settings().pause(device->profile() ? device->profile()->model.get() : nullptr));
  }
  return pause;
}

// A proxy's client names only a slave id, so the device with that id says which replies confirm a write.
const modbus::Request& Master::for_model_at(std::uint8_t unit, const modbus::Request& request) {
  const auto counts_bytes = [unit](const auto& device) {
    return device->unit() == unit && device->profile() && device->profile()->model->limits.counts_written_bytes;
  };
  if (request.function() != modbus::Function::write_registers || std::ranges::none_of(devices_, counts_bytes))
    return request;
  return adapted_.emplace(request.accepting_byte_count());
}

void Master::finish_request(const Outcome& outcome, Instant now) {
  if (in_flight_.final_write) return final_writes_.take(in_flight_.final_write, outcome);
  if (!in_flight_.is_login) {
    const bool wants_login = in_flight_.login && in_flight_.login->detect_logout(outcome, connection(), now);
    if (!wants_login || in_flight_.writes) deliver(outcome, now);
    return;
  }
  in_flight_.login->take(outcome, connection(), now);
  if (recovery_for(outcome) != Recovery::unreachable) return;
  Outcome unsent = outcome;
  unsent.sent = false;
  unsent.fault = outcome.fault == modbus::Fault::none ? modbus::Fault::timeout : outcome.fault;
  deliver(unsent, now);
}

void Master::deliver(const Outcome& outcome, Instant now) {
  if (leave_by_ != never) return;
  if (turn_.device == nullptr) return procedures_.take(outcome, now, transactor_.quiet_until(in_flight_.unit));
  if (turn_.poll != nullptr) return turn_.device->take(*turn_.poll, outcome, now);
  if (turn_.delays_polls && recovery_for(outcome) == Recovery::unreachable)
    scheduler_.probe_failed(outcome.elapsed, now);
  turn_.device->take_probe(outcome, now);
}

BusStatus Master::status() const {
  const LinkState& link = transactor_.link();
  BusStatus status{bus_.name, bus_.describe(), link.is_open(), link.error(), transactor_.counts(), {}};
  for (const auto& device : devices_) status.devices.push_back(device->status());
  return status;
}

}  // namespace m2m::poll
