#pragma once

#include <map>

#include "config/device.hpp"
#include "mqtt/message.hpp"
#include "normalise/normaliser.hpp"
#include "poll/observer.hpp"
#include "publish/topics.hpp"

namespace m2m::publish {

// Turns what is read from one device into messages.
class DevicePublisher : public poll::Observer {
 public:
  DevicePublisher(config::Device device, const std::string& base_topic, normalise::Memory& memory, mqtt::Sink& sink);

  void on_profile(const std::shared_ptr<const poll::Profile>& profile) override;
  void on_availability(bool online, std::string_view cause) override;
  void on_reading(std::size_t group, std::span<model::Value> values, Instant answered_at) override;
  void on_counter_reset(Instant now) override;

 private:
  config::Device device_;
  Topics topics_;
  normalise::Memory& memory_;
  mqtt::Sink& sink_;
  std::shared_ptr<const poll::Profile> profile_;
  std::optional<normalise::Normaliser> normaliser_;
  std::map<std::string, std::uint64_t> seq_;  // by group
};

}  // namespace m2m::publish
