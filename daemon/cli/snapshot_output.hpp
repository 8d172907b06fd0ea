#pragma once

#include "cli/snapshot.hpp"
#include "config/device.hpp"

namespace m2m::cli {

// With `raw`, both also show each value's words.
std::string snapshot_table(const Snapshot& snapshot, const config::Device& device, bool raw);
// One flat object on one line, like a published reading.
std::string snapshot_json(const Snapshot& snapshot, bool raw);

}  // namespace m2m::cli
