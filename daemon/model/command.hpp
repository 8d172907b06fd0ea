#pragma once

#include "base/time.hpp"
#include "model/point.hpp"

namespace m2m::model {

// The kind of value that a command takes.
enum class Input : std::uint8_t {
  press,   // no value
  number,  // a number in the command's unit, or one of Command::words
  choice,  // one of Command::words
  toggle,  // true or false, on or off
  text,    // text in the syntax that Command::form prescribes
};
constexpr Words<Input, 5> input_words{{{"press", Input::press},
                                       {"number", Input::number},
                                       {"choice", Input::choice},
                                       {"switch", Input::toggle},
                                       {"text", Input::text}}};

// How a command's value is encoded in registers.
enum class Form : std::uint8_t {
  plain,
  masked_bit,       // the high byte is a mask for the bits of the low byte
  clock,            // the present time
  time_of_day,      // the hour in the high byte, the minute in the low
  ipv4,             // an address a.b.c.d in 32 bits
  read_parameter,   // menu, submenu and number are written to Command::selectors first
  write_parameter,  // selects like read_parameter
};

// One write that a command makes.
struct Write {
  Point place;
  modbus::Function function = modbus::Function::write_register;
  std::optional<double> fixed;  // the value that an Input::press command writes
  unsigned word_step = 0;       // if not 0, each word is written separately, this many addresses apart
  bool answered = true;         // false if the meter restarts without replying
  Strings clears;               // the keys that this write resets
};

// An action or a setting that a driver offers to the user.
struct Command {
  static constexpr unsigned max_parameter_words = 28;

  std::string name;
  std::string description;
  Input input = Input::press;

  std::string unit;
  double min = 0;
  double max = 0;
  double step = 0;  // 0 if any number in the range is valid
  Strings words;

  bool command_line_only = false;  // never allowed over MQTT
  std::string state_key;           // the published key that shows the setting's value, if any

  Form form = Form::plain;
  std::vector<std::pair<double, double>> ranges;  // the valid parts of `min` to `max`
  std::vector<double> codes;                      // the number for each of `words`; for a switch: off, then on
  std::vector<std::uint16_t> selectors;           // the addresses of menu, submenu and number
  std::optional<Duration> max_change;             // a clock that is further off is left alone
  std::optional<Write> write;
  bool reads_back = false;
  std::vector<Write> then;  // further writes, made after the value has been read back
  Strings clears;           // the keys that the command resets
  bool resets_counters = false;

  bool accepts(double number) const;
  // Describes the valid values for the user, such as "1 to 255 s, or off".
  std::string describe_input() const;
};

using Commands = std::vector<Command>;
// Null if no command has this name.
const Command* command_named(const Commands& commands, std::string_view name);

// The layout of a meter's login: a PIN in two registers, then a user name that ends with a zero byte.
struct Login {
  std::uint16_t address = 0;
  unsigned user_words = 0;
  Duration lasts{};
  bool has_logout = false;  // a PIN of 0 ends the login; another meter may count that as a wrong PIN
};

// Decodes a point as a scaled number. Ignores its `names`, its `missing` markers and its sign rule.
std::optional<double> plain_number(const Point& point, modbus::ByteView data, unsigned start);

}  // namespace m2m::model
