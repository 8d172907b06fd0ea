#pragma once

#include "config/access.hpp"
#include "modbus/request.hpp"
#include "poll/final_writes.hpp"
#include "poll/recovery.hpp"

namespace m2m::poll {

// Keeps a meter unlocked: decides when the login request must be sent before another request.
class Login {
 public:
  // Counts the openings of the link from 1; 0 while it is closed.
  using Connection = std::uint64_t;

  Login(std::string device, std::uint8_t unit, const model::Login& layout, const config::Login& credentials);

  const std::string& device() const { return device_; }
  std::uint8_t unit() const { return unit_; }

  // The request contains the PIN, so its bytes must never be logged.
  const modbus::Request& request() const { return request_; }
  bool is_due(Connection connection, Instant now) const;
  void take(const Outcome& outcome, Connection connection, Instant now);
  // Call with the outcome of every other request to the meter. Returns true if the meter may have refused the request
  // because the login has lapsed. A login is then due.
  bool detect_logout(const Outcome& outcome, Connection connection, Instant now);

  bool has_logout() const { return has_logout_; }
  // The logout is needed only while a login that the meter has acknowledged has not run out.
  static FinalWrite logout(const std::shared_ptr<const Login>& login);

 private:
  void warn_of_failed_logout(std::string_view cause) const;
  void note_failure(const Outcome& outcome, Instant now);

  std::string device_;
  std::uint8_t unit_;
  modbus::Request request_;
  std::string user_;
  Duration lifetime_;
  bool has_logout_;
  Connection connection_ = 0;
  Instant due_ = Instant::min();
  Instant paused_until_ = Instant::min();
  Instant accepted_at_ = never;
  Instant expires_at_ = Instant::min();
  unsigned unproven_ = 0;  // the logins that the meter has acknowledged since it last carried out a request
  bool was_last_request_ = false;
  bool warned_ = false;
};

}  // namespace m2m::poll
