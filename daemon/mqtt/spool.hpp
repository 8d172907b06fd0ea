#pragma once

#include <cstdint>
#include <limits>
#include <variant>
#include <vector>

#include "mqtt/packet.hpp"
#include "mqtt/status.hpp"

namespace m2m::mqtt {

// A message's place in the order of posting. This run counts from 1; what earlier runs left is below that.
using Ticket = std::int64_t;

constexpr Ticket before_all = std::numeric_limits<Ticket>::min() / 2;

struct Entry {
  Ticket ticket = 0;
  Packet packet;
};

// Excludes both ends.
struct TicketRange {
  Ticket after = before_all;
  Ticket before = -before_all;
};

struct Fetched {
  std::vector<Entry> entries;
};

struct SpoolChanged {
  SpoolStatus status;
  Drops drops;  // since the previous report
};

using SpoolEvent = std::variant<Fetched, SpoolChanged>;

// Where messages wait for the broker. No call waits; they take effect in order, and outcomes come back as SpoolEvents.
class Spool {
 public:
  virtual ~Spool() = default;
  virtual void add(Entry entry) = 0;
  virtual void remove(Ticket ticket) = 0;
  // Ends in one Fetched, with the oldest entries of the range. One fetch at a time.
  virtual void fetch(TicketRange range) = 0;
};

}  // namespace m2m::mqtt
