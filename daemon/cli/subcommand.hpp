#pragma once

#include <functional>
#include <optional>
#include <stdexcept>
#include <string>
#include <variant>
#include <vector>

#include "base/text.hpp"

namespace m2m::cli {

// The last two are EX_USAGE and EX_CONFIG of sysexits.h.
enum class Exit { done = 0, failed = 1, bad_usage = 64, bad_config = 78 };

// Ends a command with Exit::bad_usage. BadFile ends it with Exit::bad_config, and any other exception with
// Exit::failed.
struct BadUsage : std::runtime_error {
  using std::runtime_error::runtime_error;
};

inline BadUsage config_without_flag(const std::string& path) {
  return BadUsage{"a config file needs its flag; write --config " + quote(path)};
}

struct Flag {
  std::string names;       // "-c,--config", or a word without dashes for a positional argument
  std::string value_name;  // "FILE"; empty for a switch
  std::string help;
  std::variant<bool*, std::string*, Strings*, std::optional<int>*> target;
};

// Describes a subcommand without CLI11, which is slow to compile. `run` owns the variables that the flags fill.
struct Subcommand {
  std::string name;
  std::string summary;
  std::string examples;
  std::vector<Flag> flags;
  std::function<Exit()> run;
};

// Each is defined in the file of its name.
Subcommand run_subcommand();
Subcommand check_subcommand();
Subcommand read_subcommand();
Subcommand scan_subcommand();
Subcommand models_subcommand();
Subcommand import_subcommand();
Subcommand command_subcommand();
Subcommand archive_subcommand();
Subcommand simulate_subcommand();
Subcommand health_subcommand();

}  // namespace m2m::cli
