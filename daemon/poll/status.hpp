#pragma once

#include <optional>
#include <string>
#include <vector>

#include "base/time.hpp"
#include "base/words.hpp"

namespace m2m::poll {

enum class State {
  unknown,  // not asked yet
  online,
  suspect,  // one request failed; still shown as online
  offline,
};
constexpr Words<State, 4> state_words{{{"starting", State::unknown},
                                       {"online", State::online},
                                       {"suspect", State::suspect},
                                       {"offline", State::offline}}};

// The counts are totals since the start.
struct DeviceStatus {
  std::string name;
  std::string model;  // empty until "auto" has found it
  State state = State::unknown;
  std::optional<Duration> latency;  // a moving average
  std::uint64_t readings = 0;
  std::uint64_t skipped = 0;
  std::uint64_t errors = 0;
  std::string last_error;
  // The warning that the meter identifies itself as another model than the configured one. Empty if it does not.
  std::string contradiction;
};

struct LinkCounts {
  std::uint64_t requests = 0;  // including retries
  std::uint64_t timeouts = 0;
  std::uint64_t bad_replies = 0;
  std::uint64_t exceptions = 0;
  std::uint64_t link_failures = 0;
  std::uint64_t foreign_requests = 0;  // heard from a second master
  std::uint64_t voided = 0;            // the bad replies that may have been meant for a second master
  Duration busy{};
};

struct BusStatus {
  std::string name;
  std::string endpoint;
  bool connected = false;
  std::string link_error;
  LinkCounts counts;
  std::vector<DeviceStatus> devices;
};

}  // namespace m2m::poll
