#pragma once

#include "cli/subcommand.hpp"

namespace m2m::cli {

Subcommand scan_command();

}  // namespace m2m::cli
