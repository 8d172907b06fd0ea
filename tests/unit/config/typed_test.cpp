#include "config/config.hpp"
#include "unit/captured_log.hpp"
#include "unit/config/snippets.hpp"
#include "unit/helpers.hpp"

namespace m2m::config {
namespace {

std::string typed_site(const std::string& bus_keys, const std::string& device_keys = "") {
  return "[[bus]]\nname = 'bus'\n" + bus_keys + "\n" + test::device("d", 1, "ducati-r8", device_keys);
}

std::string bus_typed_as(const std::string& keys) {
  return parse(typed_site(keys), "c.toml").buses.at(0).describe();
}

void check_only_mistake(const std::string& text, const std::string& remedy) {
  INFO(text);
  try {
    parse(text, "c.toml");
    FAIL_CHECK("accepted");
  } catch (const BadFile& error) {
    CHECK_MESSAGE(error.problems().size() == 1, std::string(error.what()));
    test::check_contains(error.what(), remedy);
  }
}

void check_only_warning(const std::string& text, const std::string& remedy) {
  INFO(text);
  const test::CapturedLog log;
  parse(text, "c.toml");
  REQUIRE(log.lines().size() == 1);
  test::check_contains(log.lines()[0], remedy);
}

}  // namespace

TEST_CASE("a host may carry its port, brackets and a display's zeros") {
  CHECK(bus_typed_as("host = 'meter:5020'") == "meter:5020, tcp");
  CHECK(bus_typed_as("host = 'meter:5020'\nport = 5020") == "meter:5020, tcp");
  CHECK(bus_typed_as("host = '[::1]'") == "[::1]:502, tcp");
  CHECK(bus_typed_as("host = '[::1]:5020'") == "[::1]:5020, tcp");
  CHECK(bus_typed_as("host = 'fd00::1:5020'") == "[fd00::1:5020]:502, tcp");
  CHECK(bus_typed_as("host = ' 192.000.002.010\u00A0'") == "192.0.2.10:502, tcp");
  CHECK(bus_typed_as("host = 'gw'\nframing = 'RTU over TCP'") == "gw:502, rtu");
  check_only_mistake(typed_site("host = 'meter:5020'\nport = 502"), ":4: port is 502, but host names the port 5020");
  for (const std::string host : {"meter:", "meter:0", "meter:65536", "[::1]:x"})
    check_only_mistake(typed_site("host = '" + host + "'"), "needs a port from 1 to 65535");
  check_only_mistake(typed_site("host = 'tcp://meter:5020/'"), R"(write host = "meter:5020")");
  check_only_mistake(typed_site("host = '/dev/ttyUSB0'"), R"(write serial = "/dev/ttyUSB0")");
}

TEST_CASE("a parity may be its letter") {
  const std::string port = "serial = '/dev/rig'\nbaud = 9600\n";
  for (const std::string letter : {"N", "E", "O"})
    test::check_contains(bus_typed_as(fmt::format("{}parity = '{}'", port, letter)), "8" + letter + "1");
  check_only_mistake(typed_site(port + "parity = '8E2'"), R"(data_bits = 8, parity = "even" and stop_bits = 2)");
}

TEST_CASE("numbers with a unit take a decimal comma and a no-break space") {
  const Config config =
      parse("mqtt.url = 'ssl://broker'\nspool.max_size = '1,5\u00A0GB'\n" +
                typed_site("host = 'h'\ntimeout = '1,5s'",
                           "poll = { live = '2\u00A0sec', status = '5 min' }\npublish.live.dead_band = '0,5\u202F%'"),
            "c.toml");
  CHECK(config.mqtt.url() == "mqtts://broker:8883");
  CHECK(config.spool.max_size == 1'500'000'000);
  CHECK(config.buses[0].timeout == 1500ms);
  CHECK(config.devices[0].selection.interval_of("live") == 2s);
  CHECK(config.devices[0].selection.interval_of("status") == 5min);
  CHECK(config.devices[0].publish_modes.at("live").dead_bands.at(0).width == 0.5);
}

TEST_CASE("another program's name for a key gives one mistake, which names ours") {
  for (const std::string key : {"unit_id", "unit", "slave", "address", "unitId", "device_address"}) {
    check_only_mistake(test::network() + "[[device]]\nname = 'd'\nmodel = 'auto'\n" + key + " = 7",
                       fmt::format(":8: unknown key \"{}\"; write slave_id = 7", key));
  }
  check_only_mistake(typed_site("serial = '/dev/rig'\nbaudrate = 19200"), "write baud = 19200");
  check_only_mistake(typed_site("host = 'h'", "scan_interval = 5"), R"(poll = { live = "1s")");
  check_only_mistake(typed_site("host = 'h'", "port = 502"), "belongs in the [[bus]]");
  check_only_mistake(typed_site("host = 'h'", "address = '192.0.2.7'"), "belongs in the [[bus]]");
  check_only_mistake(typed_site("host = 'h'") + "[poll]\nlive = '2s'", "belongs in a [[device]]");
  check_only_mistake(typed_site("host = 'h'\nslave_id = 1"), "belongs in a [[device]]");
  check_only_mistake(typed_site("host = 'h'", "state_dir = 's'"), "at the top of the file");
  check_only_mistake("[mqtt]\nhost = 'b'\n" + typed_site("host = 'h'"), R"(url = "mqtt://HOST:1883")");
  check_only_mistake("[mqtt]\npass = 4711\n" + typed_site("host = 'h'"), "write password in its place");
}

TEST_CASE("a value of the wrong type gets the line to write") {
  check_only_mistake(typed_site("host = 'h'\nport = '5020'"), "write port = 5020");
  check_only_mistake(typed_site("host = 'h'\necho = 'Yes'"), "write echo = true");
  check_only_mistake(typed_site("host = 'h'\ntimeout = 500"), R"(write timeout = "500ms")");
  check_only_mistake(typed_site("host = 'h'\ntimeout = '20'"), R"(write timeout = "20ms" or "20s")");
  check_only_mistake(typed_site("host = 'h'", "poll.live = '1,500s'"), R"(write live = "1500s" or "1.500s")");
  check_only_mistake(typed_site("host = 'h'", "poll = '2s'"), R"(write poll = { live = "2s" })");
  check_only_mistake(typed_site("host = 'h'", "ct_ratio = '100 A / 5 A'"), "100/5, write 20");
  check_only_mistake(typed_site("host = 'h'", "exclude = 'thd_*, frequency'"), R"(exclude = ["thd_*", "frequency"])");
  check_only_mistake(typed_site("host = 'h'\nprotocol = 'RTU'"), R"(write framing = "rtu")");
  check_only_mistake(typed_site("host = 'h'", "vt_ratio = '6.000/0.100'"), "6/0.1, write 60");
  check_only_mistake(typed_site("host = 'h'", "vt_ratio = '20.000/100'"), "20000/100, write 200");
  check_only_mistake("http.listen = 8502\n" + typed_site("host = 'h'"), R"("127.0.0.1:8502" for this machine)");
}

TEST_CASE("a likely mistake that leaves the file usable gets a warning") {
  const auto port = [](const std::string& path) { return typed_site("baud = 9600\nserial = '" + path + "'"); };
  check_only_warning(port("COM3"), "c.toml:4: COM ports are Windows' names");
  check_only_warning(port("ttyUSB9"), R"(write serial = "/dev/ttyUSB9")");
  check_only_warning(port("/dev/ttyUSB9 "), R"(write serial = "/dev/ttyUSB9")");
  check_only_warning(port("192.0.2.7:502"), "write host =");
  for (const std::string host : {"192.0.2", "192.0.2.300", "192.0.2.7.502"})
    check_only_warning(typed_site("host = '" + host + "'"), "is not four numbers");
  check_only_warning(typed_site("host = 'h'\ndelay = '2.000 ms'"), R"(write delay = "2000 ms")");
  check_only_warning("spool.max_size = '2.000MB'\n" + typed_site("host = 'h'"), R"(write max_size = "2000MB")");
  check_only_warning("http.listen = '127.0.0.1:8502'\n" + typed_site("host = 'h'\nproxy = '127.0.0.1:8502'"),
                     "[http] at line 1 listens on 127.0.0.1:8502 already");
  check_only_warning("mqtt.url = 'mqtt://192.0.2'\n" + typed_site("host = 'h'"), "is not four numbers");
  check_only_warning("state_dir = '~/state'\n" + typed_site("host = 'h'"), "write the whole path");
  check_only_warning(test::network() + test::device("main\u00A0", 1, "auto"), "an invisible character");
  check_only_warning(test::network() + test::device("ma\u200Bin", 1, "auto"), "an invisible character");

  const test::CapturedLog log;
  parse(typed_site("serial = '/dev/serial/by-path/pci-0:1'\nbaud = 9600\ntimeout = '1.500s'\ndelay = '1.75ms'") +
            test::device("1\u3000F", 2, "auto"),
        "c.toml");
  CHECK(log.lines().empty());
}

}  // namespace m2m::config
