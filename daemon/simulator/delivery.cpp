#include "simulator/delivery.hpp"

#include <algorithm>

namespace m2m::simulator {
namespace {

using modbus::Bytes;
using modbus::Exception;
using modbus::Frame;
using modbus::Framing;
using modbus::Function;

Bytes framed(Framing framing, const Frame& frame) {
  Bytes bytes;
  bytes.reserve(modbus::frame_size(framing, frame.pdu.size()));
  modbus::encode(framing, frame.unit, frame.transaction, frame.pdu, bytes);
  return bytes;
}

void replace_with_exception(Bytes& pdu, Luck& luck) {
  for (const auto& [fault, exception] : {std::pair{Fault::busy, Exception::busy},
                                         {Fault::gateway_no_path, Exception::gateway_no_path},
                                         {Fault::gateway_no_reply, Exception::gateway_no_reply}}) {
    if (!luck.strikes(fault)) continue;
    pdu = modbus::exception_reply(static_cast<Function>(pdu[0]), exception);
    return;
  }
}

// Changes the data too, so that a client that takes the frame for its reply shows a wrong value.
void make_foreign(Bytes& pdu) {
  const auto function = static_cast<Function>(pdu[0]);
  if (!modbus::reads_registers(function) && !modbus::reads_bits(function)) return;
  for (std::size_t i = 2; i < pdu.size(); ++i) pdu[i] ^= 0x01;
}

// One whose reply has the same shape.
std::uint8_t other_function(std::uint8_t first_byte) {
  const auto function = static_cast<Function>(first_byte & ~modbus::exception_flag);
  Function other =
      function == Function::read_holding_registers ? Function::read_input_registers : Function::read_holding_registers;
  if (modbus::writes(function) && function != Function::read_write_registers) {
    other = function == Function::write_register ? Function::write_registers : Function::write_register;
  }
  return static_cast<std::uint8_t>(code(other) | (first_byte & modbus::exception_flag));
}

// The frame stays well formed.
void misdirect(Framing framing, Frame& frame, Luck& luck) {
  Bytes& pdu = frame.pdu;
  if (modbus::reads_registers(static_cast<Function>(pdu[0])) && pdu.size() >= 4 && luck.strikes(Fault::too_few)) {
    pdu.resize(pdu.size() - 2);
    pdu[1] = static_cast<std::uint8_t>(pdu.size() - 2);
  }
  const bool unit = luck.strikes(Fault::wrong_unit).has_value();
  const bool function = luck.strikes(Fault::wrong_function).has_value();
  const bool transaction = framing == Framing::tcp && luck.strikes(Fault::wrong_transaction);
  if (unit || function || transaction) make_foreign(pdu);
  if (unit) frame.unit = static_cast<std::uint8_t>(frame.unit % modbus::highest_serial_unit + 1);
  if (function) pdu[0] = other_function(pdu[0]);
  if (transaction) frame.transaction ^= 0x8000;
}

// Flips a bit of the PDU's last byte, which leaves the frame's length readable.
void break_checksum(Framing framing, Bytes& bytes) {
  if (framing == Framing::rtu) {
    bytes[bytes.size() - 3] ^= 0x01;
  } else {
    std::uint8_t& digit = bytes[bytes.size() - 5];
    digit = digit == '0' ? '1' : '0';
  }
}

void damage(Medium medium, Bytes& bytes, Luck& luck) {
  if (medium.framing != Framing::tcp && luck.strikes(Fault::bad_checksum)) break_checksum(medium.framing, bytes);
  if (medium.framing == Framing::tcp && luck.strikes(Fault::bad_header)) {
    bytes[4] = bytes[5] = luck.below(2) == 0 ? 0x00 : 0xFF;
  }
  if (luck.strikes(Fault::truncated)) bytes.resize(1 + luck.below(bytes.size() - 1));
  if (medium.framing != Framing::tcp && luck.strikes(Fault::noise)) {
    const std::uint8_t byte = luck.below(2) == 0 ? 0x00 : 0xFF;
    const std::size_t count = 1 + luck.below(2);
    bytes.insert(luck.below(2) == 0 ? bytes.begin() : bytes.end(), count, byte);
  }
  if (medium.is_connection && luck.strikes(Fault::heartbeat)) {
    constexpr std::string_view heartbeat = "heartbeat";
    bytes.insert(bytes.begin(), heartbeat.begin(), heartbeat.end());
  }
}

void send(Bytes bytes, Instant at, std::vector<Piece>& pieces, Luck& luck) {
  const auto longest_gap = bytes.size() > 1 ? luck.strikes(Fault::pieces) : std::nullopt;
  const std::size_t first = pieces.size();
  for (std::size_t cuts = longest_gap ? 1 + luck.below(3) : 0; cuts > 0 && bytes.size() > 1; --cuts) {
    const auto cut = bytes.begin() + static_cast<std::ptrdiff_t>(1 + luck.below(bytes.size() - 1));
    pieces.push_back({at, Bytes(bytes.begin(), cut), pieces.size() > first});
    bytes.erase(bytes.begin(), cut);
    at += *longest_gap * static_cast<int>(32 + luck.below(69)) / 100;
  }
  pieces.push_back({at, std::move(bytes), pieces.size() > first});
}

}  // namespace

Delivery deliver(Medium medium, const Frame& request, Bytes reply, Instant now, Duration delay, Luck& luck) {
  if (medium.is_connection && luck.strikes(Fault::close)) return {.close = true};
  if (medium.is_connection && luck.strikes(Fault::mute)) return {.mute = true};
  Delivery delivery;
  // An adapter echoes whether or not a slave is there.
  if (medium.framing != Framing::tcp && luck.strikes(Fault::echo)) {
    delivery.pieces.push_back({now, framed(medium.framing, request)});
  }
  if (reply.empty() || luck.strikes(Fault::no_reply)) return delivery;

  Frame frame{request.unit, request.transaction, std::move(reply)};
  replace_with_exception(frame.pdu, luck);
  misdirect(medium.framing, frame, luck);
  Bytes bytes = framed(medium.framing, frame);
  damage(medium, bytes, luck);
  const Instant at = now + delay + luck.strikes(Fault::late).value_or(Duration::zero());
  send(std::move(bytes), at, delivery.pieces, luck);
  if (const auto gap = luck.strikes(Fault::duplicate)) {
    delivery.pieces.push_back({delivery.pieces.back().at + *gap, framed(medium.framing, frame)});
  }
  return delivery;
}

}  // namespace m2m::simulator
