#pragma once

#include <cstdint>
#include <string>

namespace m2m::mqtt {

// What becomes of a message while the broker is away.
enum class Role : std::uint8_t {
  gauges,     // a reading: spooled, and sent late on TOPIC/history
  counters,   // the same, but it holds counters and so is given up last
  event,      // spooled, sent late on its own topic, and given up last
  state,      // retained; the latest of each topic is sent again on every connect, and an empty one clears the topic
  transient,  // dropped
};

struct Message {
  std::string topic;  // in full
  std::string payload;
  Role role = Role::transient;
};

// Takes messages from any thread, and never waits for the network or the disk.
class Sink {
 public:
  virtual ~Sink() = default;
  virtual void post(Message message) = 0;
};

}  // namespace m2m::mqtt
