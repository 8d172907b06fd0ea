#include "publish/pacer.hpp"

namespace m2m::publish {

void Pacer::add(const std::shared_ptr<Outlet>& outlet) {
  const std::lock_guard lock(mutex_);
  if (outlets_.size() == outlets_.capacity()) std::erase_if(outlets_, [](const auto& each) { return each.expired(); });
  outlets_.push_back(outlet);
}

std::vector<std::shared_ptr<Outlet>> Pacer::outlets() {
  const std::lock_guard lock(mutex_);
  std::vector<std::shared_ptr<Outlet>> living;
  for (const auto& each : outlets_) {
    if (auto outlet = each.lock()) living.push_back(std::move(outlet));
  }
  return living;
}

void Pacer::tick(const mqtt::Status& broker, Instant now, WallTime time) {
  // A change during an outage goes to the history topic, so the live one would show the old value until the heartbeat.
  had_outage_ = had_outage_ || !broker.last_error.empty() || broker.connects > 1;
  const bool is_back = std::exchange(connects_, broker.connects) != broker.connects && had_outage_;
  for (const auto& outlet : outlets()) {
    outlet->close_window_if_over(now, time);
    if (is_back) outlet->publish_next_reading();
  }
}

void Pacer::repeat_slow_groups() {
  for (const auto& outlet : outlets()) outlet->repeat();
}

void Pacer::stop() {
  for (const auto& outlet : outlets()) outlet->interrupt();
}

}  // namespace m2m::publish
