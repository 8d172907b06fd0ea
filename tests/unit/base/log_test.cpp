#include "base/log.hpp"

#include <thread>

#include <unistd.h>

#include "base/files.hpp"
#include "unit/helpers.hpp"

namespace m2m {

TEST_CASE("a log line stays one line, and lower levels are dropped") {
  Strings lines;
  log::redirect([&](log::Level, std::string_view line) { lines.emplace_back(line); });
  log::debug("hidden");
  log::warning("meter says {}", "a\nerror: {forged}");
  log::redirect({});
  CHECK(lines == Strings{"meter says a\\x0Aerror: {forged}"});
}

TEST_CASE("finish writes every line that several threads have queued") {
  const test::ScratchFolder folder;
  const std::string path = folder.write("log", "");
  const int original = dup(STDERR_FILENO);
  std::FILE* file = std::fopen(path.c_str(), "w");
  dup2(fileno(file), STDERR_FILENO);

  log::start(log::Level::info, log::Style::daemon);
  {
    const auto chatter = [] {
      for (int i = 0; i < 100; ++i) log::info("line {}", i);
    };
    const std::jthread first(chatter);
    const std::jthread second(chatter);
  }
  log::finish();

  dup2(original, STDERR_FILENO);
  close(original);
  std::fclose(file);
  const Strings lines = split(trim(read_file(path, 65536)), '\n');
  CHECK(lines.size() == 200);
  CHECK(lines.back().ends_with("Z info: line 99"));
}

}  // namespace m2m
