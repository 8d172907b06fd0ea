#pragma once

#include "config/listen.hpp"

namespace m2m::config {

struct Bus;

// A Modbus TCP server through which other clients share a bus.
struct Proxy {
  Listen listen;
  bool writes = false;
  unsigned max_clients = 8;
  Duration max_wait = 3s;  // how long a request may wait for the bus
  Duration max_idle = 5min;

  bool operator==(const Proxy&) const = default;
};

// Reads the keys of a [[bus]] that begin with "proxy". `bus.link` must already be set.
std::optional<Proxy> read_proxy(Section& section, const Bus& bus);

// The remedy if another program holds the bus's serial port or its only connection. For a subcommand, that program is
// usually the daemon.
std::string sharing_advice(const Bus& bus, bool is_daemon);

}  // namespace m2m::config
