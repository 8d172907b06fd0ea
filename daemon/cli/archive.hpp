#pragma once

#include "cli/subcommand.hpp"

namespace m2m::cli {

Subcommand archive_command();

}  // namespace m2m::cli
