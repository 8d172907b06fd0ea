#include "normalise/memory.hpp"

#include <algorithm>

namespace m2m::normalise {

DeviceMemory Memory::recall(const std::string& device) const {
  const std::lock_guard lock(mutex_);
  const auto found = devices_.find(device);
  return found == devices_.end() ? DeviceMemory{} : found->second;
}

void Memory::note(const std::string& device, const std::string& key, const Baseline& baseline, Urgency urgency) {
  const std::lock_guard lock(mutex_);
  devices_[device].baselines[key] = baseline;
  mark_changed(device, urgency);
}

void Memory::note(const std::string& device, const std::string& key, const std::string& mark, Urgency urgency) {
  const std::lock_guard lock(mutex_);
  if (mark.empty()) {
    devices_[device].marks.erase(key);
  } else {
    devices_[device].marks[key] = mark;
  }
  mark_changed(device, urgency);
}

void Memory::forget(const std::string& device) {
  const std::lock_guard lock(mutex_);
  devices_[device] = {};
  mark_changed(device, Urgency::prompt);
}

void Memory::mark_changed(const std::string& device, Urgency urgency) {
  Urgency& highest = changed_[device];
  highest = std::max(highest, urgency);
}

Memories Memory::take_changes(Urgency least) {
  const std::lock_guard lock(mutex_);
  Memories changes;
  for (const auto& [device, urgency] : changed_) {
    if (urgency >= least) changes.emplace(device, devices_[device]);
  }
  std::erase_if(changed_, [&](const auto& entry) { return entry.second >= least; });
  return changes;
}

}  // namespace m2m::normalise
