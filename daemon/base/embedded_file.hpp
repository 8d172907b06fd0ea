#pragma once

#include <span>
#include <string_view>

namespace m2m {

// A file that cmake/Embed.cmake compiled into the binary.
struct EmbeddedFile {
  std::string_view name;
  std::string_view content;
};

}  // namespace m2m
