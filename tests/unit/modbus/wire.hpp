#pragma once

#include "modbus/reply_matcher.hpp"
#include "unit/helpers.hpp"

namespace m2m::modbus {

using test::from_hex;
using Status = ReplyMatcher::Status;

inline Bytes operator+(Bytes first, const Bytes& second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

inline Bytes characters(std::string_view text) {
  return {text.begin(), text.end()};
}

inline Bytes on_wire(Framing framing, std::uint8_t unit, const Bytes& pdu, std::uint16_t transaction = 1) {
  Bytes frame;
  encode(framing, unit, transaction, pdu, frame);
  return frame;
}

// Feeds pieces of this size until one matches, as a link would.
inline Status feed_in_pieces(ReplyMatcher& matcher, ByteView bytes, std::size_t piece) {
  Status status = Status::waiting;
  for (std::size_t i = 0; i < bytes.size() && status != Status::matched && status != Status::broken; i += piece) {
    status = matcher.feed(bytes.subspan(i, std::min(piece, bytes.size() - i)));
  }
  return status;
}

}  // namespace m2m::modbus
