#pragma once

#include <map>
#include <string>
#include <vector>

#include "config/device.hpp"

namespace m2m::config {

// Reports buses and devices that share a name, an endpoint, a slave id or a listening address.
class Conflicts {
 public:
  static constexpr const char* http_owner = "[http]";

  void add(const Bus& bus, const Section& section);
  void add(const Device& device, Section& section);
  // `owner` names the listener in messages.
  void add(const Listen& listen, std::string owner, const Section& section, std::string_view key);

 private:
  struct Owner {
    std::string name;
    int line = 0;
    std::optional<int> part;
  };

  std::map<std::string, int> bus_names_;
  std::map<std::string, int> device_names_;
  std::map<std::string, Owner> endpoints_;
  std::vector<std::pair<Listen, Owner>> listeners_;
  std::map<std::pair<std::size_t, unsigned>, std::vector<Owner>> slaves_;
};

}  // namespace m2m::config
