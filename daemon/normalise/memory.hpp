#pragma once

#include <map>
#include <mutex>
#include <string>

#include "normalise/counter_guard.hpp"

namespace m2m::normalise {

// What is remembered of a device across restarts.
struct DeviceMemory {
  std::map<std::string, Baseline> baselines;  // by key
  std::map<std::string, std::string>
      marks;  // by key: the model, the serial number, raised alarms, the last voltage event
};

using Memories = std::map<std::string, DeviceMemory>;

// Hands the devices' memories from the buses' threads to the one that writes the disk.
class Memory {
 public:
  enum class Urgency { routine, prompt };

  explicit Memory(Memories stored = {}) : devices_(std::move(stored)) {}

  DeviceMemory recall(const std::string& device) const;
  void note(const std::string& device, const std::string& key, const Baseline& baseline, Urgency urgency);
  // An empty text forgets the key.
  void note(const std::string& device, const std::string& key, const std::string& mark,
            Urgency urgency = Urgency::prompt);
  void forget(const std::string& device);

  // The devices with changes of at least this urgency since the last call.
  Memories take_changes(Urgency least);

 private:
  void mark_changed(const std::string& device, Urgency urgency);

  mutable std::mutex mutex_;
  Memories devices_;
  std::map<std::string, Urgency> changed_;
};

}  // namespace m2m::normalise
