#pragma once

#include "simulator/site.hpp"

namespace m2m::simulator {

// Carries out one line of the console, and returns its result, which may be empty. Throws std::invalid_argument.
std::string run_command(Site& site, std::string_view line, WallTime now);

}  // namespace m2m::simulator
