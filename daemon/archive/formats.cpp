#include "archive/formats.hpp"

#include <ctime>

#include "publish/payloads.hpp"

namespace m2m::archive {
namespace {

std::string csv_field(const model::Value& value) {
  const auto* text = std::get_if<std::string>(&value);
  if (text == nullptr) return model::is_known(value) ? model::to_json(value) : "";
  // A spreadsheet would run a text that begins like a formula, even in quotes.
  std::string field = text->find_first_of("=+-@\t\r") == 0 ? "\"'" : "\"";
  for (const char c : *text) field.append(c == '"' ? 2 : 1, c);
  return field + '"';
}

// Moves `text` past the digits after a point.
std::chrono::milliseconds take_fraction(const char*& text) {
  if (*text != '.') return {};
  std::chrono::milliseconds fraction{};
  for (int weight = 100; *++text >= '0' && *text <= '9'; weight /= 10) fraction += (*text - '0') * weight * 1ms;
  return fraction;
}

}  // namespace

std::string csv_header(Points points) {
  std::string line = "time";
  for (const model::Point* point : points) line.append(",").append(point->key);
  return line + "\r\n";
}

std::string csv_line(const Record& record) {
  std::string line = format_time(record.time);
  for (const model::Value& value : record.values) line.append(",").append(csv_field(value));
  return line + "\r\n";
}

std::string to_json(Points points, const Record& record) {
  std::string json = R"({"time":")" + format_time(record.time) + R"(","seq":null,"source":"archive")";
  publish::append_values(json, points, record.values);
  return json + '}';
}

std::optional<WallTime> parse_moment(std::string_view text, WallTime now) {
  using namespace std::chrono;
  if (const auto ago = parse_duration(text)) return now - duration_cast<milliseconds>(*ago);
  const std::string terminated(text);
  std::tm parts{};
  milliseconds fraction{};
  const char* rest = strptime(terminated.c_str(), "%Y-%m-%d", &parts);
  if (rest != nullptr && (*rest == 'T' || *rest == ' ')) {
    rest = strptime(rest + 1, "%H:%M:%S", &parts);
    if (rest != nullptr) fraction = take_fraction(rest);
    if (rest != nullptr) rest = strptime(rest, "%z", &parts);
  }
  if (rest == nullptr || *rest != '\0') return std::nullopt;
  const year_month_day date = year(parts.tm_year + 1900) / (parts.tm_mon + 1) / parts.tm_mday;
  if (!date.ok() || date.year() < year(1970)) return std::nullopt;
  return sys_days(date) + hours(parts.tm_hour) + minutes(parts.tm_min) + seconds(parts.tm_sec - parts.tm_gmtoff) +
         fraction;
}

}  // namespace m2m::archive
