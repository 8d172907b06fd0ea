#include "base/typed_text.hpp"

#include <algorithm>
#include <array>
#include <charconv>

#include "base/text.hpp"

namespace m2m {
namespace {

constexpr std::array<OddSpace, 10> odd_spaces{{{"\u00A0", " "},   // no-break
                                               {"\u2002", " "},   // en
                                               {"\u2003", " "},   // em
                                               {"\u2007", " "},   // figure
                                               {"\u2009", " "},   // thin
                                               {"\u202F", " "},   // narrow no-break
                                               {"\u3000", " "},   // ideographic
                                               {"\u200B", ""},    // zero width
                                               {"\u2060", ""},    // word joiner
                                               {"\uFEFF", ""}}};  // the byte-order mark of an appended file

std::size_t leading_digits(std::string_view text) {
  return std::min(text.find_first_not_of("0123456789"), text.size());
}

// Chinese and Japanese keyboards type U+FF01 to U+FF5E in place of ASCII. 0 if the text begins with none of them.
char narrow_form_at(std::string_view text) {
  if (text.size() < 3 || (!text.starts_with("\xEF\xBC") && !text.starts_with("\xEF\xBD"))) return 0;
  const int offset = (text[1] & 1) * 0x40 + (text[2] & 0x3F);
  return offset >= 0x01 && offset <= 0x5E ? static_cast<char>(' ' + offset) : '\0';
}

}  // namespace

std::optional<OddSpace> odd_space_at(std::string_view text) {
  if (text.empty() || static_cast<unsigned char>(text.front()) < 0x80) return std::nullopt;
  for (const OddSpace& space : odd_spaces) {
    if (text.starts_with(space.character)) return space;
  }
  return std::nullopt;
}

std::string tidy(std::string_view text) {
  std::string plain;
  while (!text.empty()) {
    if (const auto space = odd_space_at(text)) {
      plain += space->plain;
      text.remove_prefix(space->character.size());
    } else if (const char narrow = narrow_form_at(text)) {
      plain += narrow;
      text.remove_prefix(3);
    } else {
      plain += text.front();
      text.remove_prefix(1);
    }
  }
  return std::string(trim(plain));
}

bool has_doubtful_mark(std::string_view text, char mark) {
  const std::size_t whole = leading_digits(text);
  return whole >= 1 && whole <= 3 && text.front() != '0' && text.substr(whole).starts_with(mark) &&
         leading_digits(text.substr(whole + 1)) == 3;
}

bool has_thousands_point(std::string_view ratio) {
  return has_doubtful_mark(ratio, '.') && ratio.find_last_of(".,") == ratio.find('.');
}

std::optional<double> take_decimal(std::string_view& text) {
  if (has_doubtful_mark(text, ',')) return std::nullopt;
  std::string digits(text.substr(0, text.find_first_not_of("0123456789.,")));
  if (digits.ends_with(',')) return std::nullopt;
  std::ranges::replace(digits, ',', '.');
  double number = 0;
  const char* const end = digits.data() + digits.size();
  const auto [rest, error] = std::from_chars(digits.data(), end, number, std::chars_format::fixed);
  if (error != std::errc{} || rest != end) return std::nullopt;
  text.remove_prefix(digits.size());
  return number;
}

}  // namespace m2m
