// Every frame that the vendors' manuals work out, byte for byte.
#include "unit/modbus/wire.hpp"

namespace m2m::modbus {
namespace {

void check_request(std::uint8_t unit, const Request& request, const std::string& printed) {
  INFO(printed);
  CHECK(to_hex(ReplyMatcher(Framing::rtu, Echo::no).begin(unit, request)) == printed);
  Frame frame;
  REQUIRE(parse_frame(Framing::rtu, Direction::request, from_hex(printed), frame).whole());
  CHECK(frame.unit == unit);
  CHECK(std::get<Request>(Request::parse(frame.pdu)) == request);
}

void check_exchange(std::uint8_t unit, const Request& request, const std::string& printed, const std::string& reply) {
  check_request(unit, request, printed);
  ReplyMatcher matcher(Framing::rtu, Echo::no);
  matcher.begin(unit, request);
  REQUIRE(feed_in_pieces(matcher, from_hex(reply), 1) == Status::matched);
  CHECK(to_hex(matcher.reply()) == reply.substr(3, reply.size() - 9));
  CHECK(to_hex(on_wire(Framing::rtu, unit, Bytes(matcher.reply().begin(), matcher.reply().end()))) == reply);
}

}  // namespace

TEST_CASE("Ducati's worked frames") {
  using enum Function;
  check_exchange(3, Request::read(read_holding_registers, 0x11, 2), "03 03 00 11 00 02 95 EC",
                 "03 03 04 00 00 01 E0 D9 EB");
  check_exchange(0x1F, Request::read(read_coils, 0, 16), "1F 01 00 00 00 10 3E 78", "1F 01 02 00 00 11 FE");
  check_exchange(0x1F, Request::read(read_coils, 0, 32), "1F 01 00 00 00 20 3E 6C", "1F 01 04 00 00 00 00 05 D0");
  check_exchange(0x1F, Request::write_register(5, 15), "1F 06 00 05 00 0F DA 71", "1F 06 00 05 00 0F DA 71");
  check_exchange(2, Request::report_server_id(), "02 11 C0 DC", "02 11 04 01 55 00 33 9B B8");
  check_request(0x1F, Request::write_registers(0x0869, from_hex("41 20 00 00")),
                "1F 10 08 69 00 02 04 41 20 00 00 27 F3");
  // Of this one's reply, the manual prints only the head and some of the data.
  const Request eight = Request::read(read_holding_registers, 0x11, 8);
  check_request(0x1F, eight, "1F 03 00 11 00 08 17 B7");
  CHECK(eight.is_answered_by(from_hex("03 10 10 EF") + Bytes(12) + from_hex("3B 40")));
}

TEST_CASE("Lovato's worked frames") {
  const auto check_write = [](unsigned address, std::uint16_t value, const std::string& printed) {
    check_exchange(1, Request::write_register(address, value), printed, printed);
  };
  check_write(0x4FFF, 2, "01 06 4F FF 00 02 2E EF");
  check_write(0x5001, 1, "01 06 50 01 00 01 08 CA");
  check_write(0x5003, 3, "01 06 50 03 00 03 28 CB");
  check_write(0x4FFF, 9, "01 06 4F FF 00 09 6F 28");
  check_write(0x5000, 2, "01 06 50 00 00 02 19 0B");
  check_write(0x5003, 1, "01 06 50 03 00 01 A9 0A");
  check_request(1, Request::write_register(0x2F02, 5), "01 06 2F 02 00 05 E0 DD");
  // From the manual of the older DMG series.
  check_exchange(1, Request::read(Function::read_input_registers, 0x15, 2), "01 04 00 15 00 02 60 0F",
                 "01 04 04 00 01 FB 00 E9 74");
}

TEST_CASE("Lovato's worked checksums") {
  CHECK(crc16(from_hex("02 07")) == 0x1241);
  // The manual prints F5, but its own steps give F2 + 1.
  CHECK(lrc(from_hex("01 04 00 00 08")) == 0xF3);
  CHECK(on_wire(Framing::ascii, 1, from_hex("04 00 00 08")) == characters(":0104000008F3\r\n"));
}

TEST_CASE("Wöhner's worked frames") {
  check_request(1, Request::read(Function::read_input_registers, 0x1200, 2), "01 04 12 00 00 02 74 B3");
  CHECK(to_hex(on_wire(Framing::tcp, 1, from_hex("04 12 00 00 02"), 0)) == "00 00 00 00 00 06 01 04 12 00 00 02");
}

}  // namespace m2m::modbus
