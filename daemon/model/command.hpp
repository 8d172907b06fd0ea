#pragma once

#include <optional>
#include <string>

#include "base/text.hpp"

namespace m2m::model {

// What a command takes.
enum class Input : std::uint8_t {
  press,   // nothing
  number,  // in the command's unit
  choice,  // one of its words
  toggle,  // true or false, on or off
};

// Something that a user may tell a meter to do.
struct Command {
  std::string name;
  std::string description;
  Input input = Input::press;

  std::string unit;
  double least = 0;
  double most = 0;
  double step = 0;  // 0 if any number in the range will do
  Strings words;

  bool command_line_only = false;  // MQTT can never run it
  std::string state_key;           // the published key that shows its present value, if any
};

}  // namespace m2m::model
