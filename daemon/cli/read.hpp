#pragma once

#include "cli/subcommand.hpp"

namespace m2m::cli {

Subcommand read_command();

}  // namespace m2m::cli
