#pragma once

#include "config/config.hpp"

namespace m2m::config {

// Frees what a daemon with this config can never use, which is most of a large model: its commands, and the points of
// the groups that no device polls. A model stays whole if one of its devices has `allow` or `backfill`.
void trim_models(Config& config);

}  // namespace m2m::config
