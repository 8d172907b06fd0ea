#pragma once

#include "cli/subcommand.hpp"

namespace m2m::cli {

Subcommand command_command();

}  // namespace m2m::cli
