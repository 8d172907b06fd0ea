#include "poll/transactor.hpp"

#include "base/log.hpp"

namespace m2m::poll {
namespace {

using modbus::Fault;
using Status = modbus::ReplyMatcher::Status;

// The wait after a damaged reply, whose last bytes may still be in a USB adapter.
constexpr Duration settling_time = 50ms;

}  // namespace

Transactor::Transactor(const config::Bus& bus)
    : name_(bus.name),
      framing_(bus.framing),
      timing_(bus),
      timeout_(bus.timeout),
      link_(bus),
      matcher_(bus.framing, bus.echo),
      monitor_(bus) {
  if (bus.link->properties().has_datagrams) matcher_.expect_datagrams();
  if (bus.link->properties().is_dialed_in) matcher_.expect_heartbeats();
}

void Transactor::begin(std::uint8_t unit, const modbus::Request& request, unsigned attempts) {
  request_ = &request;
  permit_ = nullptr;
  pause_ = {};
  retry_at_ = {};
  unit_ = unit;
  phase_ = Phase::unsent;
  attempts_left_ = attempts;
  may_reconnect_ = link_.is_open() && !modbus::writes(request.function());
  secret_ = reply_owed_ = false;
  deadline_ = never;
  outcome_ = {};
}

void Transactor::abandon(Instant now) {
  if (is_idle()) return;
  request_ = &abandoned_.emplace(*request_);
  permit_ = nullptr;
  attempts_left_ = 1;
  may_reconnect_ = false;
  if (phase_ == Phase::awaiting && matched_at_ == never) matcher_.keep_waiting_with(*request_);
  if (phase_ == Phase::unsent) end(Fault::withdrawn, now);
}

std::optional<Action> Transactor::next(Instant now) {
  if (phase_ == Phase::awaiting) {
    if (const Instant until = wait_ends_at(); now < until) return Action{.until = until};
    has_trusted_reply() ? take_reply(now) : give_up_waiting(now);
  }
  if (link_.take_close()) return Action{.kind = Action::Kind::close};
  if (phase_ == Phase::unsent) {
    if (const auto action = send_when_ready(now)) return action;
  }
  request_ = nullptr;
  return std::nullopt;
}

Instant Transactor::wait_ends_at() const {
  // Both our reply and the other master's may still come, and the retry must meet neither.
  if (monitor_.is_void()) return deadline_;
  if (matched_at_ != never) return std::min(deadline_, matched_at_ + timing_.gap() + LineMonitor::guard_time);
  return reply_damaged_ ? std::min(deadline_, silent_at_ + settling_time) : deadline_;
}

std::optional<Action> Transactor::send_when_ready(Instant now) {
  if (is_broadcast(framing_, unit_) && modbus::writes(request_->function())) {
    end(Fault::broadcast, now);
    return std::nullopt;
  }
  if (!link_.is_open()) {
    const auto action = link_.try_open(now);
    if (!action) end(Fault::link_down, now);
    return action;
  }
  if (now < link_.ready_at()) return Action{.until = link_.ready_at()};
  if (now < retry_at_) return Action{.until = retry_at_};
  if (const Instant free_at = std::max(silent_at_, monitor_.held_until(now)); now < free_at) {
    // The longest frame of another master must have time to pass.
    if (deadline_ == never) deadline_ = free_at + timing_.time_for_frame(modbus::max_pdu_size) + timeout_;
    if (now < deadline_) return Action{.until = free_at};
    ++counts_.bad_replies;
    end(Fault::line_busy, now);
    return std::nullopt;
  }
  if (permit_ != nullptr && !permit_->use(now)) {
    end(Fault::withdrawn, now);
    return std::nullopt;
  }
  if (!std::exchange(outcome_.sent, true)) first_sent_at_ = now;
  ++counts_.requests;
  phase_ = Phase::awaiting;
  reply_damaged_ = false;
  matched_at_ = never;
  monitor_.sent(unit_, *request_);
  sent_at_ = now;
  deadline_ = now + max_wait(*request_);
  const modbus::ByteView frame = matcher_.begin(unit_, *request_);
  if (log::enabled(log::Level::trace)) trace("->", request_->describe(), frame);
  return Action{.kind = Action::Kind::send, .bytes = frame};
}

void Transactor::opened(Instant now) {
  link_.opened(now);
  matcher_.reset();
  monitor_.opened(now);
  // The line may be in the middle of a frame.
  silent_at_ = now + timing_.gap();
}

void Transactor::closed(std::string cause, Instant now) {
  // Some gateways hang up after each reply.
  if (phase_ == Phase::awaiting && has_trusted_reply()) take_reply(now);
  const bool idle_connection = link_.is_open() && phase_ != Phase::awaiting;
  if (!idle_connection) ++counts_.link_failures;
  log::debug("{}: {}", name_, cause);
  link_.closed(std::move(cause), now);
  if (phase_ != Phase::awaiting) return;
  link_.lost_request();
  // A transparent gateway hands the reply to whichever connection it has by then.
  reply_owed_ = reply_owed_ || framing_ != modbus::Framing::tcp;
  if (std::exchange(may_reconnect_, false)) ++attempts_left_;
  fail_attempt(Fault::link_lost, now);
}

void Transactor::received(modbus::ByteView bytes, Instant now) {
  if (!link_.is_open()) return;
  link_.heard(now);
  silent_at_ = now + timing_.gap();
  const Status status = matcher_.feed(bytes);
  monitor_.heard(bytes, now);
  counts_.foreign_requests = monitor_.foreign_requests();
  if (log::enabled(log::Level::trace)) {
    trace("<-", phase_ == Phase::awaiting ? counted(bytes.size(), "byte") : "not asked for, discarded", bytes);
  }
  if (status == Status::broken) link_.give_up(std::string(describe(Fault::bad_header)), now);
  if (phase_ != Phase::awaiting) return;
  reply_damaged_ = status == Status::damaged;
  if (status == Status::matched) matched_at_ = now;
  if (matched_at_ != never) monitor_.check_reply(matcher_.reply(), now);
  // On a shared line, next() takes the reply once nothing has followed it.
  if (has_trusted_reply() && !monitor_.is_shared(now)) take_reply(now);
  if (status == Status::broken) give_up_waiting(now);
}

void Transactor::take_reply(Instant now) {
  link_.answered();
  counts_.busy += now - sent_at_ + timing_.gap();
  outcome_.reply = matcher_.reply();
  outcome_.latency = matched_at_ - sent_at_;
  if ((outcome_.reply[0] & modbus::exception_flag) != 0) {
    ++counts_.exceptions;
    outcome_.exception = static_cast<modbus::Exception>(outcome_.reply[1]);
    reply_owed_ = reply_owed_ || reply_may_follow(outcome_.exception);
  }
  monitor_.ended(!reply_may_follow(outcome_.exception), now);
  end(Fault::none, now);
}

void Transactor::give_up_waiting(Instant now) {
  const Fault fault = monitor_.is_void() ? Fault::second_master : matcher_.fault();
  if (monitor_.is_void()) ++counts_.voided;
  ++(class_of(fault) == modbus::FaultClass::silence ? counts_.timeouts : counts_.bad_replies);
  reply_owed_ = reply_owed_ || !reply_damaged_ || monitor_.is_void();
  if (fault == Fault::timeout) link_.timed_out(now);
  fail_attempt(fault, now);
}

void Transactor::fail_attempt(Fault fault, Instant now) {
  matcher_.abandon();
  monitor_.ended(false, now);
  counts_.busy += now - sent_at_;
  if (--attempts_left_ == 0) return end(fault, now);
  // A late reply to the first attempt also answers the retry, so the retry waits for the unit's own pause at most.
  if (pause_ > 0s) retry_at_ = std::max(sent_at_, silent_at_) + pause_;
  if (log::enabled(log::Level::trace)) trace("--", fmt::format("{}; again", describe(fault)), {});
  phase_ = Phase::unsent;
  deadline_ = never;
}

void Transactor::end(Fault fault, Instant now) {
  phase_ = Phase::ended;
  outcome_.fault = fault;
  if (outcome_.sent) outcome_.elapsed = now - first_sent_at_;
  // A slave that took this long for one attempt may take as long again to answer the next.
  const Duration quiet = std::max(reply_owed_ ? outcome_.elapsed + timeout_ : 0s, outcome_.sent ? pause_ : 0s);
  if (quiet > 0s) quiet_until_[unit_] = now + quiet;

  if (class_of(fault) == modbus::FaultClass::link) {
    outcome_.error = link_.error();
  } else if (fault != Fault::none) {
    outcome_.error = describe(fault);
  } else if (!outcome_.ok()) {
    outcome_.error = describe(outcome_.exception);
    if (outcome_.exception == modbus::Exception::gateway_no_path ||
        outcome_.exception == modbus::Exception::gateway_no_reply)
      outcome_.error += "; check slave_id, and the line behind the gateway";
  }
  if ((fault == Fault::timeout || fault == Fault::link_lost) && !link_.hint().empty()) {
    outcome_.error.append("; ").append(link_.hint());
  }
  if (log::enabled(log::Level::trace)) {
    const std::string answer = fmt::format("{} of data", counted(outcome_.ok() ? outcome_.data().size() : 0, "byte"));
    trace("==",
          fmt::format("{} after {:.1f} ms", outcome_.ok() ? answer : outcome_.error, in_milliseconds(outcome_.elapsed)),
          {});
  }
}

Instant Transactor::quiet_until(std::uint8_t unit) const {
  const auto found = quiet_until_.find(unit);
  return found == quiet_until_.end() ? all_quiet_until_ : found->second;
}

void Transactor::trace(std::string_view direction, std::string_view meaning, modbus::ByteView bytes) const {
  std::string shown =
      framing_ == modbus::Framing::ascii ? std::string(bytes.begin(), bytes.end()) : modbus::to_hex(bytes);
  if (secret_ && !bytes.empty()) shown = "(a login, not shown)";
  log::at(log::Level::trace, "{} {} slave {}: {}{}{}", name_, direction, unit_, meaning, bytes.empty() ? "" : ": ",
          shown);
}

}  // namespace m2m::poll
