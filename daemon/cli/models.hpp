#pragma once

#include "cli/subcommand.hpp"

namespace m2m::cli {

Subcommand models_command();

}  // namespace m2m::cli
