#pragma once

#include "cli/subcommand.hpp"

namespace m2m::cli {

Subcommand health_command();

}  // namespace m2m::cli
