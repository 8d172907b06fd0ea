#pragma once

#include <cstdlib>
#include <filesystem>
#include <fstream>

#include <doctest/doctest.h>

#include "base/text.hpp"

namespace m2m::test {

// "01 04 00" or "0104 00"
inline std::vector<std::uint8_t> from_hex(std::string text) {
  std::erase(text, ' ');
  std::vector<std::uint8_t> bytes;
  for (std::size_t i = 0; i < text.size(); i += 2) {
    bytes.push_back(static_cast<std::uint8_t>(parse_integer("0x" + text.substr(i, 2)).value()));
  }
  return bytes;
}

inline std::string repeated(std::string_view text, std::size_t times) {
  std::string result;
  while (times-- > 0) result += text;
  return result;
}

inline void check_contains(const std::string& text, const std::string& part) {
  CHECK_MESSAGE(text.find(part) != std::string::npos, "<", text, "> lacks <", part, ">");
}

// An empty folder that is removed with all that it holds.
class ScratchFolder {
 public:
  ScratchFolder() { REQUIRE(mkdtemp(path_.data()) != nullptr); }
  ScratchFolder(const ScratchFolder&) = delete;
  ScratchFolder& operator=(const ScratchFolder&) = delete;
  ~ScratchFolder() {
    std::error_code ignored;
    std::filesystem::remove_all(path_, ignored);
  }

  const std::string& path() const { return path_; }
  // Returns the file's path.
  std::string write(const std::string& name, std::string_view content) const {
    const std::filesystem::path file = std::filesystem::path(path_) / name;
    std::filesystem::create_directories(file.parent_path());
    std::ofstream(file, std::ios::binary) << content;
    return file.string();
  }

 private:
  std::string path_ = (std::filesystem::temp_directory_path() / "meter2mqtt-XXXXXX").string();
};

// Text in Latin-1, which Windows-1252 and the first 256 characters of Unicode share, as editors would save it.
inline Strings in_every_encoding(std::string_view latin1) {
  std::string utf8;
  std::string crlf;
  std::string cr;
  std::string little;
  std::string big;
  std::string wide;
  for (const char c : latin1) {
    const auto byte = static_cast<unsigned char>(c);
    std::string character(1, c);
    if (byte >= 0x80) character = {static_cast<char>(0xC0 | byte >> 6), static_cast<char>(byte & 0xBF)};
    utf8 += character;
    crlf += c == '\n' ? "\r\n" : character;
    cr += c == '\n' ? "\r" : character;
    little += {c, '\0'};
    big += {'\0', c};
    wide += {c, '\0', '\0', '\0'};
  }
  return {utf8,
          crlf,
          cr,
          "\xEF\xBB\xBF" + crlf,
          std::string(latin1),
          little,
          big,
          "\xFF\xFE" + little,
          "\xFE\xFF" + big,
          std::string("\xFF\xFE\0\0", 4) + wide};
}

}  // namespace m2m::test
