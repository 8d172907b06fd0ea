#pragma once

#include "import/entry.hpp"
#include "import/report.hpp"

namespace m2m::importer {

// Names the rows whose scale is read as the list gives it, but is probably not what the list's author meant.
void warn_of_doubtful_scales(const std::vector<Entry>& entries, Report& report);

}  // namespace m2m::importer
