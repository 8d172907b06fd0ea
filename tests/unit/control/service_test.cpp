#include "unit/control/desk.hpp"

namespace m2m::control {
namespace {

using doctest::Contains;

const std::string bank =
    poll::line(9600) + poll::device("m", 31, "ducati-r8", "allow = ['target_cos_phi', 'reset_extremes']");
constexpr const char* done = R"("ok":true,"error":null)";

bool is_write(const modbus::Frame& frame) {
  return modbus::writes(static_cast<modbus::Function>(frame.pdu[0]));
}

}  // namespace

TEST_CASE("a command is written once, read back, and shown by its group at once") {
  CommandRig rig(bank);
  CHECK(rig.writes().empty());
  const std::string result = rig.run("target_cos_phi", R"({"value": -0.95, "id": "a\"1"})");
  CHECK(result.c_str() == Contains(R"("command":"target_cos_phi","id":"a\"1","ok":true,"error":null,"value":-0.95)"));
  CHECK(rig.writes() == Strings{"06 00 DF FC 4A"});
  CHECK(rig.last("m/settings").values.size() == 1);
  CHECK(model::to_json(rig.last("m/settings").values.at("target_cos_phi")) == "-0.95");
  CHECK(rig.log.count("command target_cos_phi") == 1);
}

TEST_CASE("what is refused gets one result with the reason, and nothing is written") {
  CommandRig rig(bank);
  const std::vector<std::array<std::string, 3>> cases{
      {"manual_mode", "on", "not in this device's allow"},
      {"factory_reset", "PRESS", "for the command line only"},
      {"target_cos_ph", "0.9", "did you mean"},
      {"target_cos_phi", "0.3", "-0.999 to -0.5 or 0.5 to 1"},
      {"target_cos_phi", "nan", "but got"},
      {"target_cos_phi", "0.9505", "steps of 0.001"},
      {"target_cos_phi", "PRESS", "needs a value"},
      {"target_cos_phi", R"({"value": 0.9)", "not valid JSON"},
      {"target_cos_phi", R"({"valeu": 0.9})", "unknown key"},
      {"target_cos_phi", R"({"value": [0.9]})", "value must be"},
      {"target_cos_phi", R"({"value": 0.9, "time": "2020-01-01T00:00:00Z"})", "stale"},
      {"target_cos_phi", "0.9" + std::string(1024, ' '), "limit of 1024 bytes"},
      {"reset_extremes", "", "empty"},
      {"reset_extremes", "0", "takes no value"},
  };
  for (const auto& [command, payload, reason] : cases) {
    const std::string result = rig.run(command, payload);
    CHECK(result.c_str() == Contains(R"("ok":false,"error":"not sent: )"));
    CHECK(result.c_str() == Contains(reason.c_str()));
  }
  CHECK(rig.run("reset_extremes", "PRESS", true).c_str() == Contains("retained"));
  CHECK(rig.writes().empty());
}

TEST_CASE("allow cannot name what is for the command line") {
  CHECK_THROWS_WITH(config::parse(poll::line(9600) + poll::device("m", 1, "ducati-r8", "allow = ['slave_id']"), "f"),
                    Contains("command line only"));
}

TEST_CASE("the reset of a Lovato's quality statistics may lower each of its quality counters") {
  const driver::Catalog catalog;
  const auto model = catalog.load(*catalog.find("lovato-dmg9000"));
  Strings counters;
  for (const model::Point& point : model->group("quality")->points) {
    if (point.kind == model::Kind::counter) counters.push_back(point.key);
  }
  CHECK(counters.size() == 15);  // 0x1800 to 0x181C
  CHECK(std::ranges::is_permutation(model->command("reset_quality_statistics")->clears, counters));
}

TEST_CASE("a write without a reply has an unknown outcome, and is not repeated") {
  CommandRig rig(bank);
  rig.script = [](const modbus::Frame& frame) {
    return is_write(frame) ? std::optional(modbus::Bytes{}) : std::nullopt;
  };
  CHECK(rig.run("reset_extremes", "{}").c_str() == Contains(R"("ok":false,"error":"outcome unknown)"));
  CHECK(rig.writes().size() == 1);
}

TEST_CASE("a meter that refuses a write, or takes it and holds something else, fails the command") {
  CommandRig rig(bank);
  rig.script = [](const modbus::Frame& frame) {
    return is_write(frame) ? std::optional(modbus::Bytes{0x86, 3}) : std::nullopt;
  };
  CHECK(rig.run("target_cos_phi", "0.9").c_str() == Contains("refused by the meter"));
  rig.script = [](const modbus::Frame& frame) { return is_write(frame) ? std::optional(frame.pdu) : std::nullopt; };
  CHECK(rig.run("target_cos_phi", "0.9").c_str() == Contains("took the write, but holds 0.98"));
}

TEST_CASE("nothing is written to a dead meter, or to another model") {
  CommandRig dead(bank);
  dead.fault("dead");
  CHECK(dead.run("reset_extremes", "PRESS").c_str() == Contains("not sent"));
  CHECK(dead.writes().empty());
  CommandRig other(bank, poll::line(9600) + poll::device("m", 31, "lovato-dmg9000"));
  CHECK(other.run("reset_extremes", "PRESS").c_str() == Contains("identifies itself as lovato-dmg9000"));
  CHECK(other.writes().empty());
}

TEST_CASE("nothing is written unless the identity check has passed") {
  CommandRig rig(bank);
  const auto identity_reply = [&](const modbus::Bytes& pdu) {
    rig.script = [pdu](const modbus::Frame& frame) { return frame.pdu[0] == 17 ? std::optional(pdu) : std::nullopt; };
    return rig.run("reset_extremes", "PRESS");
  };
  for (const std::uint8_t code : modbus::Bytes{1, 2, 3, 4, 7}) {
    const std::string expected = fmt::format("not sent: the meter's identity cannot be read: exception {}", code);
    CHECK(identity_reply({0x91, code}).c_str() == Contains(expected.c_str()));
  }
  CHECK(identity_reply({0x91, 6}).c_str() == Contains("not sent: exception 6"));
  CHECK(identity_reply({17, 4, 0x77, 0x77, 0x77, 0x77}).c_str() ==
        Contains("not sent: the meter does not identify itself as ducati-r8"));
  CHECK(rig.writes().empty());
}

TEST_CASE("a reset opens the guard for the counters that it clears, and only if the meter took it") {
  CommandRig rig(poll::line(115200) +
                 poll::device("m", 1, "lovato-dmg9000",
                              "allow = ['reset_partial_energy']\npoll = { energy = '1s', partial = '1s' }"));
  bool taken = true;
  SUBCASE("taken") {}
  SUBCASE("refused") {
    taken = false;
    rig.script = [](const modbus::Frame& frame) {
      return is_write(frame) ? std::optional(modbus::Bytes{0x86, 3}) : std::nullopt;
    };
  }
  rig.run("reset_partial_energy", "PRESS");
  CHECK(std::ranges::count(rig.events, R"(counter_reset active_energy_import_partial "command")") == (taken ? 1 : 0));
  rig.events.clear();

  rig.fault("counter_zero");
  rig.run_for(2s);
  CHECK_FALSE(model::is_known(rig.last("m/energy").values.at("active_energy_import")));
  CHECK_FALSE(model::is_known(rig.last("m/partial").values.at("active_energy_import_partial")));
  rig.heal();
  rig.run_for(2s);
  CHECK(rig.last("m/energy").nulls() == 0);
  CHECK(rig.events.empty());
}

TEST_CASE("a flood gets one result for each command, and starves no poll") {
  CommandRig rig(bank);
  const std::size_t before = rig.count("m/live");
  for (int i = 0; i < 3000; ++i) {
    rig.send("target_cos_phi", "0.9");
    rig.run_for(10ms);
  }
  CHECK(rig.count("m/live") - before >= 29);
  rig.run_for(15s);
  CHECK(rig.results.size() == 3000);
  const auto is_done = [](const std::string& result) { return result.find(done) != std::string::npos; };
  CHECK(static_cast<std::size_t>(std::ranges::count_if(rig.results, is_done)) == rig.writes().size());
  CHECK(rig.writes().size() > 20);
  CHECK(rig.log.count("waiting for this bus") <= 60);
}

TEST_CASE("a command that waits too long, or past a reload or the stop, is not sent") {
  CommandRig rig(bank);
  rig.master.submit({.body = [](poll::Channel& channel) -> poll::Task<> {
    co_await channel.pause(11s);
    co_return {};
  }});
  rig.send("reset_extremes", "PRESS");
  const char* reason = "stale";
  SUBCASE("too long") {}
  SUBCASE("a reload") {
    rig.service.forget("m");
    reason = "reload";
  }
  SUBCASE("the stop") {
    rig.service.stop();
    reason = "stopping";
  }
  rig.run_for(15s);
  REQUIRE(rig.results.size() == 1);
  CHECK(rig.results.front().c_str() == Contains(reason));
  CHECK(rig.writes().empty());
}

TEST_CASE("the steps of two commands do not interleave") {
  CommandRig rig(poll::line(9600) + poll::device("m", 1, "lovato-dmg7000", "allow = ['read_parameter']"));
  rig.send("read_parameter", "P02.01");
  rig.send("read_parameter", "P09.02.03");
  rig.run_for(5s);
  CHECK(rig.writes() == Strings{"06 4F FF 00 02", "06 50 00 00 00", "06 50 01 00 01", "06 4F FF 00 09",
                                "06 50 00 00 02", "06 50 01 00 03"});
}

}  // namespace m2m::control
