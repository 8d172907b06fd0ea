#pragma once

#include <optional>
#include <string>
#include <string_view>

// Reads text as people type it, or paste it from a web page or a word processor.
namespace m2m {

// A character that looks like a space or like nothing, such as the no-break space.
struct OddSpace {
  std::string_view character;
  std::string_view plain;  // " " or ""
};

// The odd space with which the text begins, if any.
std::optional<OddSpace> odd_space_at(std::string_view text);

// The text with ASCII in place of odd spaces and full-width characters, and with no space at either end.
std::string tidy(std::string_view text);

// Parses the number with which the text begins, and moves `text` past it. The number has no sign and no exponent.
// Its decimal mark is a point, or a comma that is not doubtful.
std::optional<double> take_decimal(std::string_view& text);

// Whether the text begins with a number such as "1,500" or "1.500", whose `mark` may stand for decimals or thousands.
bool has_doubtful_mark(std::string_view text, char mark);

// Whether the point in a ratio marks thousands, as in "20.000/100". In "6.600/0.110" it marks decimals.
bool has_thousands_point(std::string_view ratio);

}  // namespace m2m
