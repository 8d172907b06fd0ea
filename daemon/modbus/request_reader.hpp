#pragma once

#include <optional>

#include "modbus/framing.hpp"

namespace m2m::modbus {

// A server's side of a stream: bytes in, request frames out.
class RequestReader {
 public:
  explicit RequestReader(Framing framing) : framing_(framing) {}

  // Call next() until it is empty after each feed(); the buffer then holds less than one frame.
  void feed(ByteView bytes) { buffer_.insert(buffer_.end(), bytes.begin(), bytes.end()); }
  std::optional<Frame> next();
  // Forgets a frame that was never finished.
  void clear() { buffer_.clear(); }
  // A Modbus TCP stream has lost its frame boundaries.
  bool broken() const { return broken_; }

 private:
  Framing framing_;
  Bytes buffer_;
  bool broken_ = false;
};

}  // namespace m2m::modbus
