#pragma once

#include <mutex>

#include "control/execution.hpp"
#include "mqtt/message.hpp"

namespace m2m::control {

// {"time", "command", "id", "ok", "error", "value"}; `id` is JSON.
std::string result_json(std::string_view command, std::string_view id, const Result& result, WallTime now);

// An accepted command. It gives exactly one result, at the latest when it is destroyed. Any thread may use it.
class Ticket {
 public:
  // A capacitor bank must not switch long after somebody asked for it.
  static constexpr Duration patience = 10s;

  struct Heading {
    std::string device;
    std::string command;
    std::optional<std::string> value;
    std::string id;
    std::string result_topic;
  };

  Ticket(Heading heading, mqtt::Sink& sink, Instant now)
      : heading_(std::move(heading)), sink_(sink), accepted_at_(now) {}
  ~Ticket() { abandon("its device has left the config"); }
  Ticket(const Ticket&) = delete;
  Ticket& operator=(const Ticket&) = delete;

  const Heading& heading() const { return heading_; }
  bool is_open() const;
  // Why it is too late for the command; empty if it is not.
  std::string objection(Instant now) const;
  // Likewise; if there is none, the meter counts as written to from now on.
  std::string begin_writing(Instant now);

  // Only the first of these has an effect.
  void conclude(const Result& result);
  void abandon(std::string_view cause);
  // Has none once writing has begun, because the true result is near.
  void withdraw(std::string_view cause);

 private:
  const Heading heading_;
  mqtt::Sink& sink_;
  const Instant accepted_at_;
  mutable std::recursive_mutex mutex_;
  bool writing_ = false;
  bool open_ = true;
};

}  // namespace m2m::control
