#pragma once

#include "config/config.hpp"

namespace m2m::config {

// What a reload has to do. A device that changed, or whose bus or driver did, leaves and arrives.
struct Changes {
  std::vector<const Bus*> closed_buses;  // of the old config
  std::vector<const Device*> leaving;    // of the old config
  std::vector<const Device*> arriving;   // of the new config

  bool empty() const { return closed_buses.empty() && leaving.empty() && arriving.empty(); }
};

Changes compare(const Config& old, const Config& fresh);

// Gives `fresh` the old values of the settings that a running daemon cannot change, and names those that differed.
Strings keep_fixed_settings(const Config& old, Config& fresh);

}  // namespace m2m::config
