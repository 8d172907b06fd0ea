#include "modbus/fault.hpp"

namespace m2m::modbus {

std::string_view describe(Fault fault) {
  switch (fault) {
    case Fault::none: return "no fault";
    case Fault::timeout: return "no reply (timeout)";
    case Fault::only_echo: return "no reply, only the adapter's echo of the request; check the slave id and the wiring";
    case Fault::noise: return "noise in place of a reply; check the baud rate, parity, framing and termination";
    case Fault::incomplete: return "a reply with no end; check the wiring, or raise timeout";
    case Fault::bad_hex: return "a reply with characters that are not hex digits; check the data bits and parity";
    case Fault::bad_lrc: return "a reply with a bad LRC; check the wiring and termination";
    case Fault::bad_crc:
      return "a reply with a bad CRC; check the wiring and termination, and for a duplicate slave id";
    case Fault::wrong_transaction: return "a reply with the wrong transaction id; raise timeout, or check the gateway";
    case Fault::wrong_unit:
      return "a reply from the wrong unit; check the slave id, and for another master on the line";
    case Fault::wrong_function: return "a reply with the wrong function; check for another master on the line";
    case Fault::wrong_size: return "a reply of the wrong size or content; check the model, or raise timeout";
    case Fault::bad_header:
      return "a bad Modbus TCP header; turn the gateway's heartbeat off, or try framing = \"rtu\"";
    case Fault::line_busy: return "the line is never silent; check for another master, and the line's bias";
    case Fault::link_lost: return "the link was lost";
    case Fault::link_down: return "the link is down";
  }
  return "";
}

}  // namespace m2m::modbus
