#pragma once

#include "discovery/announcement.hpp"

// Entities that follow bridge/health.
namespace m2m::discovery {

Announcement announce_bridge(const std::string& base_topic, const std::set<std::string>& buses);
std::vector<Component> device_diagnostics(const std::string& base_topic, const std::string& device);

}  // namespace m2m::discovery
