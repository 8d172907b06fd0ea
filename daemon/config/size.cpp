#include "config/size.hpp"

#include <fmt/core.h>

#include "base/typed_text.hpp"

namespace m2m::config {
namespace {

constexpr Words<double, 6> size_units{
    {{"kb", 1e3}, {"mb", 1e6}, {"gb", 1e9}, {"kib", 0x1p10}, {"mib", 0x1p20}, {"gib", 0x1p30}}};

// 0 if the text is no size.
double parse_size(std::string_view text) {
  const double number = take_decimal(text).value_or(0);
  const std::string unit = lower(trim(text));
  for (const auto& [word, factor] : size_units) {
    if (word == unit) return number * factor;
  }
  return 0;
}

}  // namespace

std::optional<std::int64_t> read_size(Section& section, std::string_view key, std::string_view min,
                                      std::string_view max, std::string_view example) {
  const Node* given = section.node(key);
  if (given == nullptr) return std::nullopt;
  const double bytes = parse_size(tidy(given->text));
  if (bytes >= parse_size(min) && bytes <= parse_size(max)) {
    if (bytes < 1e9) section.warn_of_doubtful_point(key);
    return static_cast<std::int64_t>(bytes);
  }
  section.problem(key, fmt::format(R"({} must be a size from "{}" to "{}", such as "{}")", key, min, max, example));
  return std::nullopt;
}

}  // namespace m2m::config
