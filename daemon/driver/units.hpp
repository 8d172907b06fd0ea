#pragma once

#include <optional>
#include <string_view>

#include "model/value.hpp"

namespace m2m::driver {

// The factor from a register's unit to the vocabulary's, such as 1000 from kWh to Wh. Empty for incompatible units.
std::optional<model::Decimal> conversion(std::string_view from, std::string_view to);

// Whether `from` is typed all in lower case, as "mwh" for Wh, so that its prefix may be milli or mega.
bool may_mean_mega(std::string_view from, std::string_view to);

}  // namespace m2m::driver
