#include <algorithm>
#include <cmath>

#include <fmt/core.h>

#include "base/unicode.hpp"
#include "driver/catalog.hpp"
#include "fuzz/targets.hpp"
#include "model/decode.hpp"
#include "model/encode.hpp"

namespace m2m::fuzz {
namespace {

// Every type in every order and at extreme scales, which the built-in drivers do not cover.
std::string driver_of_all_types() {
  std::string text = "[[model]]\nname = 'all'\n[[block]]\ngroup = 'live'\npoints = [\n";
  int index = 0;
  const auto add = [&](const char* quantity, const std::string& attributes) {
    ++index;
    text += fmt::format("{{ at = {}, key = '{}_ch{}', {} }},\n", index * 8, quantity, index, attributes);
  };
  for (const char* order : {"ABCD", "BADC", "CDAB", "DCBA"}) {
    for (const char* type :
         {"u8", "s8", "u16", "s16", "sm16", "u32", "s32", "sm32", "u48", "u64", "s64", "sm64", "f32", "f64"}) {
      const std::string common = fmt::format("type = '{}', order = '{}'", type, order);
      for (const char* scale : {"1", "0.125", "-1e12", "1e-12"}) add("current", common + ", scale = " + scale);
      add("clock", common + ", epoch = 1900");
    }
    add("firmware", fmt::format("type = 'string', words = 8, order = '{}'", order));
    add("clock", fmt::format("type = 'datetime', order = '{}'", order));
  }
  return text + "]\n";
}

// One point for each distinct format.
const std::vector<model::Point>& sample_points() {
  static const auto points = [] {
    driver::Catalog catalog;
    Problems problems;
    catalog.add_driver(parse_document(driver_of_all_types(), "all.toml", problems).value(), problems);
    problems.throw_if_any();
    std::vector<model::Point> result;
    for (const model::ModelInfo* info : catalog.models()) {
      for (const model::Group& group : catalog.load(*info)->groups) {
        for (const model::Point& point : group.points) {
          if (point.format && (result.empty() || result.back().format != point.format)) result.push_back(point);
        }
      }
    }
    std::ranges::reverse(result);  // so that an input keeps its meaning when a built-in driver changes
    return result;
  }();
  return points;
}

void check_number(const model::Point& point, const model::Value& value, modbus::ByteView data) {
  const double number = model::to_number(value).value();
  ensure(std::isfinite(number), "a number is finite");
  ensure(point.sign == model::Sign::kept || number >= 0, "a magnitude is not negative");
  const std::string json = model::to_json(value);
  char* end = nullptr;
  const double printed = std::strtod(json.c_str(), &end);
  ensure(*end == '\0' && std::abs(printed - number) <= std::abs(number) * 1e-7 + 1e-44, "the JSON is the number");

  if (point.formula() != nullptr) return;
  const model::Type type = point.format->type;
  if (type.encoding == model::Encoding::ieee754 || type.bytes > 4 || point.sign != model::Sign::kept) return;
  modbus::Bytes again(data.size());
  model::encode_number(point, number, again, point.address);
  const model::Value back = model::decode(point, again, point.address);
  // Minus zero comes back as zero, which may be a marker.
  ensure(model::to_json(back) == json || number == 0, "encoding undoes decoding");
}

}  // namespace

void check_decoding(const model::Point& point, modbus::ByteView data) {
  const model::Value value = model::decode(point, data, point.address);
  if (point.has_register()) {
    ensure(!is_known(model::decode(point, data, point.address + 1U)), "a reply that starts after a point lacks it");
    const std::size_t size = point.format->wide ? point.format->size() : modbus::data_size(point.function, point.count);
    const modbus::ByteView own = data.first(std::min(data.size(), size));
    // The other registers of a record can make a value unknown, but cannot change it.
    const bool may_be_blank_record = point.format->record_count > 0 && !is_known(value);
    ensure(point.formula() != nullptr || may_be_blank_record || model::decode(point, own, point.address) == value,
           "only a point's own registers count");
  }
  if (!is_known(value)) return;
  if (is_numeric(point.kind)) {
    check_number(point, value, data);
  } else if (is_boolean(point.kind)) {
    ensure(std::holds_alternative<bool>(value), "a flag is true or false");
  } else {
    const auto& text = std::get<std::string>(value);
    ensure(to_utf8(text) == text, "text is UTF-8");
    ensure(point.kind != model::Kind::time || ((text.size() == 20 || text.size() == 24) && text.ends_with('Z')),
           "a time is RFC 3339");
  }
}

void registers(modbus::ByteView input) {
  if (input.size() < 2) return;
  check_decoding(sample_points()[modbus::word_at(input, 0) % sample_points().size()], input.subspan(2));
}

}  // namespace m2m::fuzz
