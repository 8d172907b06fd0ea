#include <cstdlib>

#include "fuzz/targets.hpp"

namespace {

m2m::fuzz::Target chosen_target() {
  const char* wanted = std::getenv("FUZZ_TARGET");
  for (const auto& [name, target] : m2m::fuzz::targets) {
    if (wanted != nullptr && name == wanted) return target;
  }
  throw std::invalid_argument("set FUZZ_TARGET to one of " + m2m::join(m2m::all_words(m2m::fuzz::targets)));
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  static const m2m::fuzz::Target target = chosen_target();
  target({data, size});
  return 0;
}
