#pragma once

#include "toml/section.hpp"
#include "transport/link.hpp"

namespace m2m::config {

// Reads `host` and `port`. The host may carry the port, as in "meter:5020" or "[::1]:5020".
transport::HostAddress read_host(Section& section);

}  // namespace m2m::config
