#include "poll/login.hpp"

#include <algorithm>

#include "base/log.hpp"

namespace m2m::poll {
namespace {

// A meter may lock an account that keeps trying a wrong PIN.
constexpr Duration pause_after_refusal = 5min;
// A request that is refused later than this after a login may mean that the meter has restarted unnoticed.
constexpr Duration login_trusted_for = 10s;
// A meter may acknowledge a wrong PIN. One login without effect may also be due to a restart, so a second is tried.
constexpr unsigned max_unproven_logins = 2;

modbus::Request login_request(const model::Login& layout, const config::Login& credentials) {
  modbus::Bytes data;
  modbus::append_word(data, credentials.pin >> 16);
  modbus::append_word(data, credentials.pin);
  std::ranges::copy(credentials.user, std::back_inserter(data));
  data.resize(std::size_t{2} * (2 + layout.user_words));
  return modbus::Request::write_registers(layout.address, data);
}

}  // namespace

Login::Login(std::string device, std::uint8_t unit, const model::Login& layout, const config::Login& credentials)
    : device_(std::move(device)),
      unit_(unit),
      request_(login_request(layout, credentials)),
      user_(credentials.user),
      lifetime_(layout.lasts),
      has_logout_(layout.has_logout) {}

bool Login::is_due(Connection connection, Instant now) const {
  if (now < paused_until_) return false;
  // Never logs in twice in a row, or a peer that disconnects after each reply would get nothing but logins.
  if (was_last_request_ && now < due_) return false;
  return now >= due_ || connection == 0 || connection != connection_;
}

void Login::take(const Outcome& outcome, Connection connection, Instant now) {
  const Recovery recovery = recovery_for(outcome);
  if (recovery == Recovery::unreachable) return;
  was_last_request_ = true;
  connection_ = connection;
  accepted_at_ = outcome.ok() ? now : never;
  if (outcome.ok()) {
    due_ = now + lifetime_ / 6 * 5;
    expires_at_ = now + lifetime_;
    ++unproven_;
  } else if (recovery == Recovery::try_later) {
    due_ = now + 1s;
  } else {
    due_ = paused_until_ = now + pause_after_refusal;
    if (std::exchange(warned_, true)) return;
    log::warning("{}: the meter refused the login of {} with {}; check user and pin_file", device_, quote(user_),
                 outcome.error);
  }
}

bool Login::detect_logout(const Outcome& outcome, Connection connection, Instant now) {
  const bool followed_login = std::exchange(was_last_request_, false);
  const Recovery recovery = recovery_for(outcome);
  if (recovery == Recovery::none && accepted_at_ != never) {
    unproven_ = 0;
    paused_until_ = Instant::min();
    warned_ = false;
  }
  if (recovery == Recovery::none || recovery == Recovery::try_later) return false;
  if (followed_login && accepted_at_ != never) note_failure(outcome, now);
  if (recovery == Recovery::unreachable) {
    due_ = now;
    return false;
  }
  if (accepted_at_ == never || now < paused_until_) return false;
  const bool in_doubt = (connection != connection_ && !followed_login) || now - accepted_at_ > login_trusted_for;
  if (in_doubt) due_ = now;
  return in_doubt;
}

// The first request after an acknowledged login has failed.
void Login::note_failure(const Outcome& outcome, Instant now) {
  if (unproven_ < max_unproven_logins) return;
  paused_until_ = now + pause_after_refusal;
  if (std::exchange(warned_, true)) return;
  log::warning(
      "{}: the meter acknowledges the login of {}, but requests still fail with {}; check user and pin_file, "
      "and that user's Modbus rights",
      device_, quote(user_), outcome.error);
}

FinalWrite Login::logout(const std::shared_ptr<const Login>& login) {
  const modbus::Bytes zero_pin(sizeof(config::Login::pin));
  return {.unit = login->unit_,
          .request = modbus::Request::write_registers(login->request_.address(), zero_pin),
          .on_failure = [login](std::string_view cause) { login->warn_of_failed_logout(cause); },
          .is_needed = [login](Instant now) { return now < login->expires_at_; }};
}

void Login::warn_of_failed_logout(std::string_view cause) const {
  // A meter that the login has not unlocked was reported already.
  if (warned_) return;
  log::warning("{}: cannot log out: {}; the meter may stay unlocked for up to {}", device_, cause,
               format_duration(lifetime_));
}

}  // namespace m2m::poll
