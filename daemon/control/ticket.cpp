#include "control/ticket.hpp"

#include "base/json.hpp"
#include "base/log.hpp"

namespace m2m::control {

std::string result_json(std::string_view command, std::string_view id, const Result& result, WallTime now) {
  JsonWriter json;
  json.begin_object().field("time", format_time(now)).field("command", command).key("id").raw(id);
  json.field("ok", result.error.empty()).field_or_null("error", result.error);
  return json.key("value").raw(model::to_json(result.value)).end_object().take();
}

bool Ticket::is_open() const {
  const std::lock_guard lock(mutex_);
  return open_;
}

std::string Ticket::objection(Instant now) const {
  if (!is_open()) return "it was withdrawn";
  if (now - accepted_at_ <= patience) return "";
  return fmt::format("it is stale after waiting more than {} for the bus; send it again", format_duration(patience));
}

std::string Ticket::begin_writing(Instant now) {
  const std::lock_guard lock(mutex_);
  std::string reason = objection(now);
  writing_ = reason.empty();
  return reason;
}

void Ticket::conclude(const Result& result) {
  const std::lock_guard lock(mutex_);
  if (!std::exchange(open_, false)) return;
  const bool ok = result.error.empty();
  log::at(ok ? log::Level::info : log::Level::warning, "{}: command {}{}: {}", heading_.device, heading_.command,
          heading_.value ? " " + quote(*heading_.value) : "", ok ? "done" : result.error);
  // What may have changed a meter is worth keeping while the broker is away.
  sink_.post({heading_.result_topic, result_json(heading_.command, heading_.id, result, wall_now()),
              writing_ ? mqtt::Role::event : mqtt::Role::transient});
}

void Ticket::abandon(std::string_view cause) {
  const std::lock_guard lock(mutex_);
  if (open_) conclude({fmt::format("{}: {}", writing_ ? "outcome unknown" : "not sent", cause)});
}

void Ticket::withdraw(std::string_view cause) {
  const std::lock_guard lock(mutex_);
  if (!writing_) abandon(cause);
}

}  // namespace m2m::control
