#pragma once

#include "base/embedded_file.hpp"

namespace m2m::web {

// The files of page/, and the chart library.
std::span<const EmbeddedFile> page_files();

}  // namespace m2m::web
