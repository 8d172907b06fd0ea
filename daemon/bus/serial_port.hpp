#pragma once

#include "config/bus.hpp"

namespace m2m::bus {

// Opens, locks and sets up the bus's port, and returns its non-blocking descriptor.
// Throws std::runtime_error with the cause and the remedy.
int open_serial_port(const config::Bus& bus);

}  // namespace m2m::bus
