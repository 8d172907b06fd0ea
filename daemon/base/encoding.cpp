#include "base/encoding.hpp"

#include <algorithm>

#include <boost/locale/utf.hpp>
#include <fmt/core.h>

#include "base/unicode.hpp"

namespace m2m {
namespace {

constexpr std::size_t max_stray_bytes_named = 5;

bool is_high(char c) {
  return static_cast<unsigned char>(c) >= 0x80;
}

// Windows-1252 forms UTF-8 by chance where É, Ü or ß stands before a quotation mark or a no-break space. Those pairs
// would be phonetic signs, Syriac or N'Ko, so they are no evidence of UTF-8.
bool begins_likely_character(unsigned char byte) {
  return byte >= 0xC2 && byte != 0xC9 && (byte < 0xDC || byte > 0xDF);
}

bool is_mostly_utf8(std::string_view line) {
  std::ptrdiff_t balance = 0;
  while (!line.empty()) {
    const std::string_view valid = utf8_prefix(line);
    balance += std::ranges::count_if(valid, begins_likely_character);
    line.remove_prefix(valid.size());
    if (line.empty()) break;
    // A character that was cut short leaves up to three bytes, which count as one fault.
    const bool is_lead = static_cast<unsigned char>(line.front()) >= 0xE0;
    line.remove_prefix(1);
    for (int i = 0; is_lead && i < 2 && !line.empty() && (line.front() & 0xC0) == 0x80; ++i) line.remove_prefix(1);
    --balance;
  }
  return balance >= 0;
}

// The UTF-8 of a character such as ü or ° begins with Ã or Â, which Western words never put before a symbol.
bool has_western_utf8(std::string_view line) {
  while (!line.empty()) {
    const std::string_view valid = utf8_prefix(line);
    if (valid.find_first_of("\xC2\xC3") != std::string_view::npos) return true;
    line.remove_prefix(std::min(valid.size() + 1, line.size()));
  }
  return false;
}

// Kana and the common kanji begin with a byte from 0x81 to 0x9F. Windows-1252 has mostly punctuation there, which
// seldom comes twice in three bytes, or before a backslash.
bool is_shift_jis(std::string_view line) {
  bool is_typical = false;
  bool follows_pair = false;
  for (std::size_t i = 0; i < line.size(); ++i) {
    const auto lead = static_cast<unsigned char>(line[i]);
    if (lead < 0x80 || (lead >= 0xA1 && lead <= 0xDF)) {
      follows_pair = false;
      continue;
    }
    if (lead == 0x80 || lead == 0xA0 || lead > 0xFC || ++i == line.size()) return false;
    const auto trail = static_cast<unsigned char>(line[i]);
    if (trail < 0x40 || trail == 0x7F || trail > 0xFC) return false;
    is_typical = is_typical || lead <= 0x83 || (lead <= 0x9F && (follows_pair || trail == '\\'));
    follows_pair = true;
  }
  return is_typical;
}

// Western words have few accented letters in a row, whereas Cyrillic or Chinese text consists of bytes above 0x7F.
bool has_three_high_bytes(std::string_view line) {
  int run = 0;
  return std::ranges::any_of(line, [&](char c) { return (run = is_high(c) ? run + 1 : 0) == 3; });
}

std::string describe_stray_byte(std::string_view line) {
  const std::string_view before = utf8_prefix(line);
  const std::string_view byte = line.substr(before.size(), 1);
  return fmt::format("the byte 0x{:02X} in column {} is not UTF-8, and is read as \"{}\"; type that character again",
                     static_cast<unsigned char>(byte.front()), character_count(before) + 1, to_utf8(byte));
}

}  // namespace

std::string_view utf8_prefix(std::string_view bytes) {
  namespace utf = boost::locale::utf;
  for (const auto* next = bytes.begin(); next != bytes.end();) {
    const auto* const start = next;
    const utf::code_point character = utf::utf_traits<char>::decode(next, bytes.end());
    if (character == utf::illegal || character == utf::incomplete) return {bytes.begin(), start};
  }
  return bytes;
}

LineEncoding encoding_of_line(std::string_view line) {
  if (is_utf8(line)) return LineEncoding::utf8;
  if (is_mostly_utf8(line)) return LineEncoding::utf8_with_stray_bytes;
  if (is_shift_jis(line)) return LineEncoding::shift_jis;
  if (has_three_high_bytes(line)) return LineEncoding::other;
  return has_western_utf8(line) ? LineEncoding::utf8_with_stray_bytes : LineEncoding::western;
}

std::vector<std::string_view> undecoded_lines(std::string_view bytes) {
  if (bytes.find('\0') != std::string_view::npos || bytes.starts_with("\xFF\xFE") || bytes.starts_with("\xFE\xFF"))
    return {};
  if (bytes.starts_with("\uFEFF")) bytes.remove_prefix(3);
  std::vector<std::string_view> lines;
  while (!bytes.empty()) {
    const std::size_t end = std::min(bytes.find_first_of("\r\n"), bytes.size());
    lines.push_back(bytes.substr(0, end));
    bytes.remove_prefix(std::min(end + (bytes.substr(end).starts_with("\r\n") ? 2 : 1), bytes.size()));
  }
  return lines;
}

std::vector<EncodingDoubt> encoding_doubts(std::string_view bytes) {
  if (is_utf8(bytes)) return {};
  const std::vector<std::string_view> lines = undecoded_lines(bytes);
  // A file that is wholly in Windows-1252 has no stray bytes.
  const bool has_utf8 = std::ranges::any_of(lines, [](std::string_view line) {
    return is_utf8(line) ? std::ranges::any_of(line, is_high)
                         : encoding_of_line(line) == LineEncoding::utf8_with_stray_bytes;
  });
  std::vector<EncodingDoubt> doubts;
  int number = 0;
  for (const std::string_view line : lines) {
    ++number;
    const LineEncoding encoding = encoding_of_line(line);
    if (encoding == LineEncoding::shift_jis) {
      return {{number, "this is not UTF-8 but probably Shift JIS, which is read garbled; save the file as UTF-8"}};
    }
    if (encoding == LineEncoding::other) {
      return {{number, "this is not UTF-8, and is read as Windows-1252, which may garble it; save the file as UTF-8"}};
    }
    if (encoding != LineEncoding::utf8 && has_utf8 && doubts.size() < max_stray_bytes_named)
      doubts.push_back({number, describe_stray_byte(line)});
  }
  return doubts;
}

}  // namespace m2m
