#include "toml/bare_value.hpp"

#include <algorithm>

#include <fmt/core.h>

#include "base/text.hpp"
#include "base/typed_text.hpp"

namespace m2m {
namespace {

constexpr std::string_view decimal_digits = "0123456789";
constexpr std::size_t max_value_shown = 80;

bool consists_of(std::string_view text, std::string_view characters) {
  return !text.empty() && text.find_first_not_of(characters) == std::string_view::npos;
}

// The digits of "0X1F", "001Fh", "01H", "&H1F", "$1F", "001F" or "FFFF". Empty for anything else, such as the duration
// "1h".
std::string_view hex_digits_of(std::string_view value) {
  const auto only_hex = [](std::string_view digits) {
    return consists_of(digits, "0123456789abcdefABCDEF") ? digits : "";
  };
  for (const std::string_view prefix : {"0X", "&H", "&h", "$"}) {
    if (value.starts_with(prefix)) return only_hex(value.substr(prefix.size()));
  }
  if (lower(value).ends_with('h') && (value.size() == 5 || (value.size() == 3 && value.starts_with('0'))))
    return only_hex(value.substr(0, value.size() - 1));
  const bool is_word = (value.size() == 4 || value.size() == 8) && !consists_of(value, decimal_digits);
  return is_word && (value.starts_with('0') || value.starts_with("FF") || value.starts_with("7FF")) ? only_hex(value)
                                                                                                    : "";
}

// "9 600" and "1.000.000" become plain digits. Empty if the digits are not in groups of three.
std::string without_grouping(std::string_view value) {
  const std::size_t first = value.find_first_not_of(decimal_digits);
  if (first < 1 || first > 3 || value.front() == '0' || !consists_of(value.substr(first, 1), " .,")) return "";
  const Strings groups = split(value, value[first]);
  const auto is_group = [](const std::string& group) {
    return group.size() == 3 && consists_of(group, decimal_digits);
  };
  return std::all_of(groups.begin() + 1, groups.end(), is_group) ? join(groups, "") : "";
}

// `assignment` is "key = ", with the number's sign if it has one. Empty if the value does not look like a number.
std::string explain_number(const std::string& assignment, std::string_view value) {
  if (const std::string_view hex = hex_digits_of(value); !hex.empty())
    return fmt::format("a hexadecimal number begins with 0x; write {}0x{}", assignment, hex);
  if (value.starts_with('0') && consists_of(value, decimal_digits)) {
    const std::string_view plain = value.substr(std::min(value.find_first_not_of('0'), value.size() - 1));
    // Manuals print hexadecimal addresses with four digits.
    return fmt::format(
        "a number cannot begin with 0; drop the zero and write {}{}{}", assignment, plain,
        value.size() == 4 && plain.size() > 1 ? fmt::format(", or 0x{} if it is hexadecimal", value) : "");
  }
  std::string_view rest = value;
  const auto number = take_decimal(rest);
  if (const std::string digits = without_grouping(value); !digits.empty()) {
    std::string decimal(value);
    std::ranges::replace(decimal, ',', '.');
    const bool may_be_decimal = has_doubtful_mark(value, ',') && digits.size() + 1 == value.size();
    return fmt::format("a number has no separator of thousands; write {}{}{}", assignment, digits,
                       may_be_decimal ? fmt::format(", or {} if the comma marks decimals", decimal) : "");
  }
  if (!number) return "";
  if (rest.empty()) return fmt::format("a number is written like 0.5 or 12; write {}{}", assignment, *number);
  rest = trim(rest);
  if (!rest.starts_with('/')) return "";
  rest = trim(rest.substr(1));
  const double divisor = take_decimal(rest).value_or(0);
  if (divisor == 0 || !rest.empty()) return "";
  const double dividend = has_thousands_point(value) ? *number * 1000 : *number;
  return fmt::format("a number cannot be a fraction; for {}/{}, write {}{}", dividend, divisor, assignment,
                     dividend / divisor);
}

}  // namespace

std::string_view boolean_meant_by(std::string_view word) {
  const std::string plain = lower(tidy(word));
  if (plain == "true" || plain == "yes" || plain == "on" || plain == "1") return "true";
  return plain == "false" || plain == "no" || plain == "off" || plain == "0" ? "false" : "";
}

std::string explain_bare_value(std::string_view key, std::string_view value) {
  if (value.empty()) return fmt::format("{} has no value; give it one, or remove it", key);
  if (value.size() > max_value_shown) return "text and durations go in double quotes";
  const std::string assignment = key.empty() ? "" : fmt::format("{} = ", key);
  if (const std::string plain = tidy(value); plain != value && consists_of(plain, decimal_digits))
    return fmt::format("the digits are full-width ones; write {}{}", assignment, plain);
  if (key == "slave_id" && value.find(',') != std::string_view::npos)
    return "a device has one slave_id; write a [[device]] for each meter";
  if (const std::string_view boolean = boolean_meant_by(value); !boolean.empty())
    return fmt::format("a switch is true or false, in lower case; write {}{}", assignment, boolean);
  for (const std::string_view dash : {"\u2212", "\u2013"}) {
    if (value.starts_with(dash))
      return fmt::format("the minus is a typographic one; write {}-{}", assignment, value.substr(dash.size()));
  }
  const bool negative = value.starts_with('-');
  std::string message = explain_number(assignment + (negative ? "-" : ""), value.substr(negative ? 1 : 0));
  if (!message.empty()) return message;
  if (value.find('\\') != std::string_view::npos)
    return fmt::format("text with a backslash goes in single quotes; write {}'{}'", assignment, value);
  return fmt::format("text and durations go in double quotes; write {}\"{}\"", assignment, value);
}

}  // namespace m2m
