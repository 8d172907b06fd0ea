#pragma once

#include <algorithm>

#include "import/row.hpp"

namespace m2m::importer {

struct SkippedRow {
  int line = 0;
  std::string name;
  std::string reason;
};

// What the user must know to trust an imported driver.
struct Report {
  static constexpr std::size_t max_lines_named = 12;  // in one warning

  Strings assumptions;  // each names the flag that changes it
  Strings warnings;
  std::vector<SkippedRow> skipped;
  std::size_t vocabulary_keys = 0;
  std::size_t own_keys = 0;

  // Many rows may rest on one assumption, which is listed once.
  void assume(const std::string& text) {
    if (std::ranges::find(assumptions, text) == assumptions.end()) assumptions.push_back(text);
  }
  void skip(const Row& row, const std::string& reason) { skipped.push_back({row.line, row.name, reason}); }
};

}  // namespace m2m::importer
