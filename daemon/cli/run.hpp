#pragma once

#include "cli/subcommand.hpp"

namespace m2m::cli {

Subcommand run_command();

}  // namespace m2m::cli
