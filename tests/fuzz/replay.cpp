#include <filesystem>

#include <doctest/doctest.h>

#include "base/files.hpp"
#include "fuzz/targets.hpp"

TEST_CASE("every input of the fuzzers' corpus keeps the invariants") {
  for (const auto& entry : m2m::fuzz::targets) {
    int inputs = 0;
    const auto folder = std::filesystem::path(PROJECT_DIR "/tests/fuzz/corpus") / entry.first;
    for (const auto& file : std::filesystem::directory_iterator(folder)) {
      INFO(file.path().string());
      const std::string bytes = m2m::read_file(file.path(), 65536);
      CHECK_NOTHROW(entry.second(m2m::modbus::Bytes(bytes.begin(), bytes.end())));
      ++inputs;
    }
    CHECK_MESSAGE(inputs > 0, folder.string());
  }
}
