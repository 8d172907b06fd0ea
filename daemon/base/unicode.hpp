#pragma once

#include <string>
#include <string_view>

namespace m2m {

// Valid UTF-8 unchanged; anything else is read as Windows-1252, in which every byte is a character.
std::string to_utf8(std::string_view bytes);

// A text file's bytes as UTF-8 with LF line ends: also drops a byte-order mark and reads UTF-16 and UTF-32.
std::string decode_text_file(std::string_view bytes);

// The first line that is unlikely to be in one of those encodings, counted from 1; 0 if there is none.
int line_in_other_code_page(std::string_view bytes);

// Valid UTF-8 on one line, with control characters spelled out so that they cannot steer a terminal.
std::string printable(std::string_view bytes);

// The number of characters in valid UTF-8.
std::size_t character_count(std::string_view text);

}  // namespace m2m
