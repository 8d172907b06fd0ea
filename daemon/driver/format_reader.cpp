#include "driver/format_reader.hpp"

#include <algorithm>
#include <cmath>

#include <fmt/core.h>

#include "driver/units.hpp"
#include "model/raw.hpp"

namespace m2m::driver {
namespace {

// Parses the text between a placeholder's braces: "", ":02" or ":08X".
std::optional<Placeholder> parse_placeholder(std::string_view spec) {
  Placeholder place{.width = 1, .hex = spec.ends_with('X')};
  if (place.hex) spec.remove_suffix(1);
  if (spec == (place.hex ? ":" : "")) return place;
  const std::int64_t width = spec.starts_with(":0") ? parse_integer(spec.substr(2)).value_or(0) : 0;
  place.width = static_cast<int>(width);
  return width >= 1 && width <= 20 ? std::optional(place) : std::nullopt;
}

bool parse_template(std::string_view text, Format& format) {
  for (std::size_t open = 0; (open = text.find('{')) != std::string_view::npos;) {
    const std::size_t close = text.find('}', open);
    auto place =
        close == std::string_view::npos ? std::nullopt : parse_placeholder(text.substr(open + 1, close - open - 1));
    if (!place) return false;
    place->before = text.substr(0, open);
    format.placeholders.push_back(*place);
    text.remove_prefix(close + 1);
  }
  format.after_placeholders = text;
  return !format.placeholders.empty();
}

void read_text_format(Section& line, Format& format, const Scope& scope) {
  if (const auto text = line.text("format")) {
    if (!parse_template(*text, format) || format.type.encoding != Encoding::unsigned_integer) {
      line.problem("format", R"(format needs an unsigned type and a place for each number: "{}", "{:02}" or "{:04X}")");
    }
  }
  if (const Node* node = line.node("names"); node != nullptr && node->type != Node::Type::text) {
    format.names = read_names(line, *node);
  } else if (node != nullptr) {
    Strings tables;
    for (const auto& entry : scope.names) tables.push_back(entry.first);
    if (const auto index = line.choice("names", tables)) format.names = scope.names.at(tables[*index]);
  }
  format.sign_names = line.texts("sign_names");
  if (line.has("sign_names") && format.sign_names.size() != 2) {
    line.problem("sign_names", "sign_names needs two words: for a positive and for a negative value");
  }
}

void read_missing_markers(const Section& line, const Attributes& attributes, Format& format) {
  const Type type = format.type;
  if (type.encoding == Encoding::string || type.encoding == Encoding::datetime) return;
  for (const Node* marker : attributes.missing) {
    const auto bits = static_cast<std::uint64_t>(marker->integer);
    const std::uint64_t size = marker->integer < 0 ? ~bits + 1 : bits;
    if (marker->type == Node::Type::real && type.encoding == Encoding::ieee754) {
      format.missing_reals.push_back(marker->real);
    } else if (marker->type == Node::Type::real || size > (marker->integer < 0 ? sign_bit(type) : all_ones(type))) {
      line.problem("missing", fmt::format("the missing marker {} does not fit this point's type; -1 is all ones at "
                                          "any width",
                                          marker->real));
    } else if (marker->integer < -1 && type.encoding == Encoding::sign_and_magnitude) {
      format.missing_bits.push_back(size | sign_bit(type));
    } else {
      format.missing_bits.push_back(bits & all_ones(type));
      // For a float, 9999 means the number but 0x7F7FFFFF the bits. TOML parses both as integers, so match both ways.
      if (type.encoding == Encoding::ieee754 && marker->integer != -1) format.missing_reals.push_back(marker->real);
    }
  }
}

void read_off_scale(Section& line, Format& format) {
  auto table = line.section("off_scale");
  if (!table) return;
  constexpr std::size_t max_entries = 16;
  bool valid = format.type.encoding == Encoding::unsigned_integer && table->entries().size() <= max_entries;
  for (const Node& entry : table->entries()) {
    const std::int64_t raw = parse_integer(entry.key).value_or(-1);
    valid = valid && raw >= 0 && static_cast<std::uint64_t>(raw) <= all_ones(format.type) && entry.is_number() &&
            std::isfinite(entry.real);
    if (valid) format.off_scale[static_cast<std::uint64_t>(raw)] = Decimal::from(entry.real);
  }
  if (!valid) {
    line.problem("off_scale", fmt::format("off_scale needs an unsigned type, and up to {} of its raw values with their "
                                          "numbers, as in {{ 1 = 0.7 }}",
                                          max_entries));
  }
}

void read_record_span(const Section& line, const Attributes& attributes, const Scope& scope, Format& format) {
  const std::vector<std::int64_t>& bounds = attributes.null_if_zero;
  if (bounds.empty()) return;
  const std::int64_t first = bounds.front() + scope.address_offset + attributes.shift.value_or(0);
  const std::int64_t count = bounds.back() - bounds.front() + 1;
  if (bounds.size() != 2 || first < 0 || count < 1 || count > format.max_registers ||
      first + count > modbus::address_count || attributes.function == modbus::Function::report_server_id) {
    return line.problem("null_if_zero", "null_if_zero takes [first, last]: registers that one request can read");
  }
  format.record_address = static_cast<std::uint16_t>(first);
  format.record_count = static_cast<std::uint16_t>(count);
}

// Names the attribute that turns the value into text or a time, and sets `gives` to that kind. Empty for a number.
std::string_view non_numeric_attribute(const Format& format, Kind& gives) {
  gives = Kind::text;
  if (format.type.encoding == Encoding::string) return "a string";
  if (!format.placeholders.empty()) return "format";
  if (!format.names.empty()) return "names";
  if (!format.sign_names.empty()) return "sign_names";
  gives = Kind::time;
  return format.type.encoding == Encoding::datetime ? "a datetime" : "";
}

}  // namespace

std::optional<Format> read_format(Section& line, const Attributes& attributes, const Scope& scope) {
  Format format{.type = attributes.type.value_or(Type{}),
                .order = attributes.order,
                .scale = attributes.scale,
                .max_registers = attributes.max_registers,
                .module = attributes.module,
                .note = attributes.note,
                .inferred = attributes.inferred};
  const auto words = line.integer("words", 1, modbus::max_read_registers);
  if (format.type.encoding == Encoding::string && line.require("words", "8")) {
    format.type.bytes = 2 * static_cast<unsigned>(words.value_or(1));
  } else if (words) {
    line.problem("words", "words is only for type = \"string\"; every other type has its own size");
  }
  read_text_format(line, format, scope);
  read_off_scale(line, format);
  if (modbus::reads_bits(attributes.function))
    return Format{.module = format.module, .note = format.note, .inferred = format.inferred};
  format.wide = attributes.wide && modbus::reads_registers(attributes.function) && format.size() > 2;
  if (format.wide) format.max_registers = 1;
  read_missing_markers(line, attributes, format);
  read_record_span(line, attributes, scope, format);
  if (!attributes.type) {
    line.require("type", R"("u16")");
    return std::nullopt;
  }
  return format;
}

void fit_to_meaning(Format& format, const Section& line, const Attributes& attributes, std::string_view key,
                    const Meaning& meaning) {
  const std::string_view kind = word_for(kind_words, meaning.kind);
  Kind gives = Kind::text;
  if (const std::string_view attribute = non_numeric_attribute(format, gives);
      !attribute.empty() && gives != meaning.kind) {
    line.problem("key", fmt::format("{} gives {}, but {} is of kind {}; choose another key", attribute,
                                    word_for(kind_words, gives), key, kind));
  }
  if ((line.has("bit") || modbus::reads_bits(attributes.function)) && !is_boolean(meaning.kind)) {
    line.problem("key",
                 fmt::format("a bit is true or false, but {} is of kind {}; choose a flag or an alarm", key, kind));
  }
  const bool counts_time = meaning.kind == Kind::time && format.type.encoding != Encoding::datetime;
  if (counts_time) {
    format.epoch_year = attributes.epoch_year;
    if (!format.epoch_year)
      line.problem("key", fmt::format("{} is a point in time; add for example epoch = 1970", key));
  }
  if (!is_numeric(meaning.kind) && !format.off_scale.empty())
    line.problem("off_scale", fmt::format("off_scale gives a number, but {} is of kind {}; remove it", key, kind));
  if (!is_numeric(meaning.kind) && !counts_time) {
    // A scale that the block gives is meant for the block's numbers.
    const auto own = std::ranges::find(line.entries(), "scale", &Node::key);
    if (own != line.entries().end() && own->real != 1) {
      line.warning("scale", fmt::format("scale has no effect on {}, which is of kind {}; remove it{}", key, kind,
                                        meaning.kind == Kind::text ? ", or use format or names" : ""));
    }
    format.scale = {};
  } else if (attributes.unit) {
    const std::string_view unit = counts_time ? "s" : std::string_view(meaning.unit);
    if (const auto factor = conversion(*attributes.unit, unit)) {
      format.scale = format.scale * *factor;
      if (may_mean_mega(*attributes.unit, unit)) {
        line.warning("unit", fmt::format(R"(unit {0} is read as a thousandth of {1}; write "m{1}" for that, or "M{1}")",
                                         quote(*attributes.unit), unit));
      }
    } else {
      line.problem("unit",
                   fmt::format("unit {} contradicts the vocabulary, where {} is in {}; correct the unit or the key",
                               quote(*attributes.unit), key, unit.empty() ? "no unit" : unit));
    }
  }
}

}  // namespace m2m::driver
