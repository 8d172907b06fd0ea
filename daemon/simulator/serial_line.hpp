#pragma once

#include "modbus/request_reader.hpp"
#include "simulator/outbox.hpp"
#include "simulator/station.hpp"

namespace m2m::simulator {

// Gives bytes the timing of a real line, and watches the silence between frames. It does no I/O and reads no clock.
class SerialLine {
 public:
  explicit SerialLine(Station& station);

  // A client has begun to send these bytes.
  void receive(modbus::ByteView bytes, unsigned baud, Instant now, WallTime wall);
  // When take() next has something, or `never`.
  Instant due() const { return outbox_.due(); }
  // The bytes that have reached the client by now.
  modbus::Bytes take(Instant now);
  // Forgets what was on its way in either direction.
  void clear();

 private:
  Station* station_;
  modbus::Line line_;
  modbus::RequestReader reader_;
  Outbox outbox_;
  Instant received_until_{};        // on the wire, which is later than the bytes came to us
  Instant sent_until_{};            // when the client was given the last byte
  std::optional<Arrival> arrival_;  // of the request that is being read
};

}  // namespace m2m::simulator
