#pragma once

#include <span>

#include "config/device.hpp"
#include "normalise/event.hpp"
#include "poll/profile.hpp"

namespace m2m::publish {

// A reading is begun, given its values, and closed with "}".
void begin_reading(std::string& out, WallTime time, std::uint64_t seq);
void append_values(std::string& out, std::span<const model::Point* const> points, std::span<const model::Value> values);

std::string meta_json(const config::Device& device, const poll::Profile& profile);
std::string event_json(const normalise::Event& event, std::string_view description, WallTime time);

}  // namespace m2m::publish
