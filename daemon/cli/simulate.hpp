#pragma once

#include "cli/subcommand.hpp"

namespace m2m::cli {

Subcommand simulate_command();

}  // namespace m2m::cli
