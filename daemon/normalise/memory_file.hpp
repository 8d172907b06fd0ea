#pragma once

#include "normalise/memory.hpp"
#include "store/state_file.hpp"

namespace m2m::normalise {

// Keeps the devices' memories in state_dir/devices.db. If that fails, they last until the daemon stops.
class MemoryFile {
 public:
  // A rising counter is saved this rarely, to spare the flash. An older baseline is still a lower bound.
  static constexpr Duration routine_period = 1min;

  explicit MemoryFile(const std::string& state_dir);

  Memory& memory() { return memory_; }
  // Call about once a second, on a thread that may wait for the disk.
  void save_if_due(Instant now);
  void save(Memory::Urgency least = Memory::Urgency::routine);

 private:
  Memories load();

  store::StateFile file_;
  Memory memory_;
  Memories unsaved_;
  Instant routine_due_{};
};

}  // namespace m2m::normalise
