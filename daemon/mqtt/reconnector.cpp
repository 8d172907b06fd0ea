#include "mqtt/reconnector.hpp"

#include "base/log.hpp"
#include "base/text.hpp"

namespace m2m::mqtt {
namespace {

// Longer than the longest pause, so that two clients that evict each other never seem to have settled.
constexpr Duration settled_after = 2 * Reconnector::longest_pause;
constexpr int suspicious_short_lives = 3;
constexpr std::size_t most_named_causes = 16;

std::string or_closed(const std::string& cause) {
  return cause.empty() ? "the connection was closed" : cause;
}

}  // namespace

void Reconnector::connected(Instant now) {
  connected_at_ = now;
  after_failure_.reset();
  last_error_.clear();
  if (short_lives_ < suspicious_short_lives) named_.clear();
  if (announce_) log::info("connected to the broker {} as {}", url_, client_id_);
  announce_ = false;
}

Instant Reconnector::attempt_failed(const std::string& cause, Instant now) {
  forget_short_lives();
  name_once(fmt::format("cannot connect to the broker {}: {}", url_, or_closed(cause)));
  return now + after_failure_.next();
}

Instant Reconnector::connection_lost(const std::string& cause, Instant now) {
  if (now - connected_at_ >= settled_after) {
    forget_short_lives();
    named_.clear();
  }
  short_lives_ = std::min(short_lives_ + 1, suspicious_short_lives);
  if (cause.empty() && short_lives_ == suspicious_short_lives) {
    // Under MQTT 3.1.1 this pattern is the only sign of an eviction.
    name_once(
        fmt::format("the broker {} keeps closing the connection, as it does when another client has the same "
                    "client id {}; give each its own client_id, or see the broker's log",
                    url_, quote(client_id_)));
  } else {
    name_once(fmt::format("lost the broker {}: {}", url_, or_closed(cause)));
  }
  return now + after_loss_.next();
}

void Reconnector::forget_short_lives() {
  short_lives_ = 0;
  after_loss_.reset();
}

void Reconnector::name_once(std::string error) {
  last_error_ = std::move(error);
  if (named_.size() >= most_named_causes || !named_.insert(last_error_).second) return;
  log::warning("{}", last_error_);
  announce_ = true;
}

}  // namespace m2m::mqtt
