#include "poll/link_state.hpp"

#include "base/log.hpp"

namespace m2m::poll {
namespace {

// A silent connection is closed only when both limits are reached, because some devices ignore requests during their
// first seconds on a connection.
constexpr unsigned max_silent_timeouts = 3;
constexpr Duration max_silence = 5s;
// A gateway that dials in may take minutes to come back, so one dead meter behind it must not cost the connection.
constexpr Duration max_silence_if_dialed_in = 10min;
constexpr unsigned closes_to_suggest_delay = 2;

}  // namespace

LinkState::LinkState(const config::Bus& bus)
    : name_(bus.name), link_(bus.link), connect_delay_(bus.connect_delay), hint_(bus.link->silence_hint(bus.framing)) {}

std::optional<Action> LinkState::try_open(Instant now) {
  if (phase_ == Phase::opening) {
    if (now < deadline_) return Action{.until = deadline_};
    give_up(link_->explain_no_connection(connect_timeout), now);
  }
  if (now < deadline_) return std::nullopt;
  phase_ = Phase::opening;
  deadline_ = now + connect_timeout;
  return Action{.kind = Action::Kind::open};
}

void LinkState::opened(Instant now) {
  phase_ = Phase::open;
  error_.clear();
  ready_at_ = now + connect_delay_;
  is_first_request_ = true;
  heard(now);
}

void LinkState::closed(std::string cause, Instant now) {
  // A peer that hangs up during connect_delay would otherwise be dialed without end, and no request would fail.
  const bool never_ready = phase_ == Phase::opening || now < ready_at_;
  deadline_ = never_ready ? now + pause_after_failure : now;
  phase_ = Phase::closed;
  error_ = std::move(cause);
}

void LinkState::lost_request() {
  if (!is_first_request_ || !link_->properties().is_connection) return;
  if (++closes_at_first_request_ < closes_to_suggest_delay || std::exchange(suggested_delay_, true)) return;
  log::warning("{}: the connection keeps closing at its first request; {}if the device needs time after connecting, {}",
               name_, ever_answered_ ? "" : "check framing, or ",
               connect_delay_ > 0s ? "raise connect_delay" : R"(set connect_delay = "2s")");
}

void LinkState::answered() {
  ever_answered_ = true;
  is_first_request_ = false;
  closes_at_first_request_ = 0;
}

void LinkState::give_up(std::string cause, Instant now) {
  must_close_ = true;
  closed(std::move(cause), now);
}

void LinkState::heard(Instant now) {
  heard_at_ = std::max(now, ready_at_);
  silent_timeouts_ = 0;
}

void LinkState::timed_out(Instant now) {
  is_first_request_ = false;
  const transport::Link::Properties link = link_->properties();
  if (!link.is_connection && !link.has_datagrams) return;
  const Duration limit = link.is_dialed_in ? max_silence_if_dialed_in : max_silence;
  if (++silent_timeouts_ < max_silent_timeouts || now - heard_at_ < limit) return;
  // Reopening a UDP socket resolves the name again.
  give_up(link.has_datagrams ? "no datagram came back" : "nothing came on the open connection", now);
}

}  // namespace m2m::poll
