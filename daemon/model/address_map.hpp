#pragma once

#include <string>
#include <vector>

#include "modbus/protocol.hpp"

namespace m2m::model {

// The addresses that a manual lists.
class AddressMap {
 public:
  struct Range {
    modbus::Function function;
    unsigned first;
    unsigned end;
    std::string module;

    auto operator<=>(const Range&) const = default;
  };

  AddressMap() = default;
  explicit AddressMap(std::vector<Range> ranges);

  // Whether every address from `first` up to `end` exists on a meter that has `module`; "" asks for the base meter.
  bool covers(modbus::Function function, unsigned first, unsigned end, std::string_view module) const;
  // The same for a meter that has every module.
  bool covers(modbus::Function function, unsigned first, unsigned end) const;

 private:
  bool walk(modbus::Function function, unsigned first, unsigned end, const std::string_view* module) const;

  std::vector<Range> ranges_;
};

}  // namespace m2m::model
