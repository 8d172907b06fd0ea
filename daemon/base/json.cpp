#include "base/json.hpp"

#include <array>
#include <charconv>
#include <cmath>

#include <fmt/core.h>

#include "base/unicode.hpp"

namespace m2m {
namespace {

template <typename Real>
void append_real(std::string& out, Real number) {
  if (!std::isfinite(number)) {
    out += "null";
  } else if (number == 0) {
    out += '0';  // also for -0
  } else {
    const double size = std::abs(number);
    const auto style = size >= 1e-7 && size < 1e21 ? std::chars_format::fixed : std::chars_format::scientific;
    std::array<char, 48> text;  // NOLINT(*-member-init): on the hot path, and written before it is read
    out.append(text.data(), std::to_chars(text.data(), text.data() + text.size(), number, style).ptr);
  }
}

}  // namespace

void append_json_string(std::string& out, std::string_view text) {
  out += '"';
  for (const char c : to_utf8(text)) {
    if (c == '"' || c == '\\') {
      (out += '\\') += c;
    } else if (static_cast<unsigned char>(c) < 0x20 || c == 0x7F) {
      out += fmt::format("\\u{:04x}", static_cast<unsigned>(c));
    } else {
      out += c;
    }
  }
  out += '"';
}

void append_number(std::string& out, double number) {
  append_real(out, number);
}

void append_number(std::string& out, float number) {
  append_real(out, number);
}

double round_to(double number, int decimals) {
  const double factor = std::pow(10.0, decimals);
  return std::round(number * factor) / factor;
}

void JsonWriter::separate() {
  if (!out_.empty() && out_.back() != '{' && out_.back() != '[' && out_.back() != ':') out_ += ',';
}

JsonWriter& JsonWriter::open(char bracket) {
  separate();
  out_ += bracket;
  return *this;
}

JsonWriter& JsonWriter::close(char bracket) {
  out_ += bracket;
  return *this;
}

JsonWriter& JsonWriter::key(std::string_view name) {
  value(name);
  out_ += ':';
  return *this;
}

JsonWriter& JsonWriter::value(std::string_view text) {
  separate();
  append_json_string(out_, text);
  return *this;
}

JsonWriter& JsonWriter::value(double number) {
  separate();
  append_number(out_, number);
  return *this;
}

JsonWriter& JsonWriter::raw(std::string_view json) {
  separate();
  out_ += json;
  return *this;
}

}  // namespace m2m
