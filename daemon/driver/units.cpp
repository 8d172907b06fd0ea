#include "driver/units.hpp"

#include "base/text.hpp"

namespace m2m::driver {

using model::Decimal;

std::optional<Decimal> conversion(std::string_view from, std::string_view to) {
  if (to == "s" && from == "min") return Decimal{.digits = 60};
  if (to == "s" && from == "h") return Decimal{.digits = 3600};
  // Manuals also write var as VAr or VAR, so letter case matters only in the prefix.
  if (lower(from) == lower(to)) return Decimal{};
  if (to.empty() || from.empty() || lower(from.substr(1)) != lower(to)) return std::nullopt;
  switch (from[0]) {
    case 'm': return Decimal{.exponent = -3};
    case 'k':
    case 'K': return Decimal{.exponent = 3};
    case 'M': return Decimal{.exponent = 6};
    default: return std::nullopt;
  }
}

bool may_mean_mega(std::string_view from, std::string_view to) {
  return to != "V" && to != "A" && lower(to) != to && from == "m" + lower(to);
}

}  // namespace m2m::driver
