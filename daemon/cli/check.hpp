#pragma once

#include "cli/subcommand.hpp"

namespace m2m::cli {

Subcommand check_command();

}  // namespace m2m::cli
