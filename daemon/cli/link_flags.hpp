#pragma once

#include <map>

#include "cli/subcommand.hpp"
#include "config/bus.hpp"

namespace m2m::cli {

// A bus given on the command line. The flags are the keys of [[bus]], and are checked by the same code.
class LinkFlags {
 public:
  void add_to(Subcommand& command);

  bool has(const std::string& key) const;
  bool has_any() const;
  bool trace() const { return trace_; }
  // The defaults stand in for flags that were not given. Throws BadUsage.
  config::Bus bus(const std::map<std::string, std::string>& defaults = {}) const;

 private:
  std::map<std::string, std::string> texts_;  // by key
  std::map<std::string, bool> switches_;
  bool trace_ = false;
};

}  // namespace m2m::cli
