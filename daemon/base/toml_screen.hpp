#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace m2m {

struct Refusal {
  int line;
  std::string message;
};

// Finds what must not reach the TOML parser: it recurses for each level of brackets and of dotted keys.
std::optional<Refusal> screen_toml(std::string_view text, int deepest_nesting);

}  // namespace m2m
