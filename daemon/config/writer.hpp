#pragma once

#include <string>

#include "config/bus.hpp"
#include "config/device.hpp"

// Writes tables that read back as the same bus or device. Keys at their defaults are left out.
namespace m2m::config {

std::string to_toml(const Bus& bus);
std::string to_toml(const Device& device, const Bus& bus);

}  // namespace m2m::config
