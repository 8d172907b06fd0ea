#include "modbus/protocol.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

namespace m2m::modbus {
namespace {

const char* meaning(Exception exception) {
  switch (exception) {
    case Exception::illegal_function: return "illegal function";
    case Exception::illegal_address: return "illegal address";
    case Exception::illegal_value: return "illegal value";
    case Exception::device_failure: return "device failure";
    case Exception::acknowledge: return "accepted, but not done yet";
    case Exception::busy: return "busy";
    case Exception::gateway_no_path: return "the gateway has no path to the meter";
    case Exception::gateway_no_reply: return "the meter does not answer the gateway";
    default: return "not a standard code";
  }
}

}  // namespace

Bytes exception_reply(Function function, Exception exception) {
  return {static_cast<std::uint8_t>(code(function) | exception_flag), static_cast<std::uint8_t>(exception)};
}

std::string describe(Exception exception) {
  return fmt::format("exception {} ({})", static_cast<unsigned>(exception), meaning(exception));
}

std::string to_hex(ByteView bytes) {
  return fmt::format("{:02X}", fmt::join(bytes, " "));
}

}  // namespace m2m::modbus
