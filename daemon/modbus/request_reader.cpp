#include "modbus/request_reader.hpp"

namespace m2m::modbus {

std::optional<Frame> RequestReader::next() {
  Frame frame;
  std::size_t used = 0;
  Parsed parsed;
  do {
    parsed = parse_frame(framing_, Direction::request, ByteView(buffer_).subspan(used), frame);
    used += parsed.size;
    broken_ = broken_ || parsed.damage == Damage::bad_header;
  } while (!parsed.incomplete() && !parsed.whole());
  buffer_.erase(buffer_.begin(), buffer_.begin() + static_cast<std::ptrdiff_t>(used));
  return parsed.whole() && !broken_ ? std::optional(std::move(frame)) : std::nullopt;
}

}  // namespace m2m::modbus
