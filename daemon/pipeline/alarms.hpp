#pragma once

#include <utility>

#include "pipeline/reading.hpp"
#include "pipeline/state_store.hpp"

namespace m2m::pipeline {

// The stage that emits an event when an alarm is raised or cleared, and when the meter reports a new voltage event.
class AlarmStage {
 public:
  AlarmStage(std::string device, DeviceStateStore& store)
      : device_(std::move(device)), store_(store), marks_(store.load(device_).marks) {}

  void apply(const Draft& draft, Events& events);

  // Call after a swap, because the event that the new meter shows is an old one.
  void forget_voltage_events(Instant now);
  // Returns true if a voltage event waits for the meter's identity to be read again.
  bool take_identity_request() { return std::exchange(needs_identity_, false); }

 private:
  struct VoltageEvent {
    std::string started;
    Event event;
  };

  void check_voltage_event(const Draft& draft, std::size_t time_index, Events& events);
  Strings seen_voltage_events();
  void remember_voltage_event(const std::string& started);
  void fire(VoltageEvent voltage_event, WallTime time, Events& events);
  // Stores a key's mark (see StoredDevice), and returns whether the mark has changed.
  bool update_mark(const std::string& key, const std::string& mark);

  std::string device_;
  DeviceStateStore& store_;
  std::map<std::string, std::string> marks_;
  std::optional<VoltageEvent> held_;  // until the next poll
  Instant swapped_at_{};
  bool needs_identity_ = false;
};

// Every type of event that the readings of this profile can cause.
Strings event_types(const plan::Profile& profile);

}  // namespace m2m::pipeline
