#pragma once

#include <cstdint>

#include "base/section.hpp"

namespace m2m::config {

struct Spool {
  bool enabled = true;

  bool operator==(const Spool&) const = default;
};

Spool read_spool(Section section);

}  // namespace m2m::config
