#include "import/scale_doubts.hpp"

#include <set>

#include <fmt/core.h>

#include "import/spelling.hpp"

namespace m2m::importer {
namespace {

std::string named(const Strings& lines) {
  return (lines.size() == 1 ? "line " : "lines ") + join_some(lines, Report::max_lines_named);
}

// A spreadsheet's merged cell gives its scale only to the first of its rows, and leaves the others empty.
void warn_of_empty_scales(const std::vector<Entry>& entries, Report& report) {
  const auto is_integer = [](const Entry& entry) { return entry.type.of == DataType::Class::integer; };
  std::set<std::string> scaled_units;
  for (const Entry& entry : entries) {
    if (is_integer(entry) && entry.scaling.scale != 1) scaled_units.insert(entry.scaling.unit.text());
  }
  Strings lines;
  for (const Entry& entry : entries) {
    const std::string unit = entry.scaling.unit.text();
    if (is_integer(entry) && entry.scaling.scale == 1 && is_blank(entry.row->scale) && !unit.empty() &&
        scaled_units.contains(unit)) {
      lines.push_back(std::to_string(entry.row->line));
    }
  }
  if (lines.empty()) return;
  report.warnings.push_back(fmt::format(
      "the scale of {} is empty and taken as 1, but other rows of the same unit have one; fill it in", named(lines)));
}

// "mA" with 0.001 usually says the same thing twice.
void warn_of_doubled_scales(const std::vector<Entry>& entries, Report& report) {
  Strings lines;
  for (const Entry& entry : entries) {
    if (entry.scaling.unit.prefix == "m" && entry.scaling.scale == 0.001)
      lines.push_back(std::to_string(entry.row->line));
  }
  if (lines.empty()) return;
  report.warnings.push_back(fmt::format(
      "both the unit's m and the scale 0.001 are applied in {}; if they mean the same, empty the scale", named(lines)));
}

}  // namespace

void warn_of_doubtful_scales(const std::vector<Entry>& entries, Report& report) {
  warn_of_empty_scales(entries, report);
  warn_of_doubled_scales(entries, report);
}

}  // namespace m2m::importer
