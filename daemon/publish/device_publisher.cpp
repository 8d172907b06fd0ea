#include "publish/device_publisher.hpp"

#include "publish/payloads.hpp"

namespace m2m::publish {

using mqtt::Role;

DevicePublisher::DevicePublisher(config::Device device, const std::string& base_topic, normalise::Memory& memory,
                                 mqtt::Sink& sink)
    : device_(std::move(device)), topics_(base_topic, device_.name), memory_(memory), sink_(sink) {}

void DevicePublisher::on_profile(const std::shared_ptr<const poll::Profile>& profile) {
  profile_ = profile;
  normaliser_.emplace(device_.name, profile, memory_);
  sink_.post({topics_.meta(), meta_json(device_, *profile), Role::state});
}

void DevicePublisher::on_availability(bool online, std::string_view /*cause*/) {
  sink_.post({topics_.availability(), online ? "online" : "offline", Role::state});
}

void DevicePublisher::on_counter_reset(Instant now) {
  if (normaliser_) normaliser_->expect_reset(now);
}

void DevicePublisher::on_reading(std::size_t group, std::span<model::Value> values, Instant answered_at) {
  const poll::GroupProfile& polled = profile_->groups[group];
  const WallTime time = wall_time_of(answered_at);
  const normalise::Events events = normaliser_->apply(group, values, answered_at, time);

  // The buffer keeps its capacity, so that a message costs one allocation of the right size.
  thread_local std::string payload;
  payload.clear();
  begin_reading(payload, time, ++seq_[polled.name]);
  append_values(payload, polled.points, values);
  payload += '}';
  const Role role = polled.is_info() ? Role::state : normaliser_->has_counters(group) ? Role::counters : Role::gauges;
  sink_.post({topics_.group(polled.name), payload, role});

  const model::Model& model = *profile_->model;
  for (const normalise::Event& event : events) {
    const std::string description = config::describe(device_, model.meaning(*model.point(event.key)));
    sink_.post({topics_.event(), event_json(event, description, time), Role::event});
  }
}

}  // namespace m2m::publish
