#pragma once

#include <algorithm>

#include "base/log.hpp"
#include "base/text.hpp"

namespace m2m::test {

// Collects what one thread logs for as long as it lives.
class CapturedLog {
 public:
  CapturedLog() {
    log::redirect([this](log::Level, std::string_view line) { lines_.emplace_back(line); });
  }
  ~CapturedLog() { log::redirect(nullptr); }
  CapturedLog(const CapturedLog&) = delete;
  CapturedLog& operator=(const CapturedLog&) = delete;

  const Strings& lines() const { return lines_; }
  std::ptrdiff_t count(std::string_view part) const {
    return std::ranges::count_if(lines_, [&](const std::string& line) { return line.find(part) != std::string::npos; });
  }

 private:
  Strings lines_;
};

}  // namespace m2m::test
