#include "unit/poll/site.hpp"

namespace m2m::poll {
namespace {

using modbus::Exception;

// A script that answers with an exception to the reads that `refuses(first, count)` picks.
template <typename Predicate>
auto refusing(Exception exception, Predicate refuses) {
  return [=](const modbus::Frame& frame) -> std::optional<modbus::Bytes> {
    if (frame.pdu.size() != 5 || !refuses(modbus::word_at(frame.pdu, 1), modbus::word_at(frame.pdu, 3)))
      return std::nullopt;
    return exception == Exception::none ? modbus::Bytes{}
                                        : exception_reply(static_cast<modbus::Function>(frame.pdu[0]), exception);
  };
}

auto touching(unsigned address) {
  return [=](unsigned first, unsigned count) { return first <= address && address < first + count; };
}

std::size_t requests_in(Site& site, Duration duration) {
  const std::size_t before = site.sent.size();
  site.run_for(duration);
  return site.sent.size() - before;
}

TEST_CASE("a refused read is split, remembered, and forgotten when the device next comes online") {
  Site site(network() + device("m", 1, "janitza-umg96pa", live_only));
  site.script = refusing(Exception::illegal_address, touching(19015));
  site.run_for(1s);
  CHECK(site.count("m/live") == 1);
  CHECK(site.last("m/live").nulls() == 1);
  CHECK_FALSE(model::is_known(site.last("m/live").values.at("current_l2")));
  CHECK(site.log.count("refuses 1 key of live, which will be null: current_l2") == 1);
  for (const Rig::Sent& sent : site.sent) REQUIRE((sent.frame.pdu[2] % 2 == 0 && sent.frame.pdu[4] % 2 == 0));

  // 1050, 1294, and the block at 19000 on each side of the hole.
  CHECK(requests_in(site, 1s) == 4);
  CHECK(site.wrong_values() == 0);

  site.script = nullptr;
  site.fault("dead");
  site.run_for(10s);
  site.heal();
  site.run_for(20s);
  CHECK(site.last("m/live").nulls() == 0);
  CHECK(requests_in(site, 1s) == 3);
}

TEST_CASE("a meter that takes fewer registers at once loses no value") {
  Site site(network() + device("m", 1, "janitza-umg20cm", live_only));
  site.script = refusing(Exception::illegal_value, [](unsigned, unsigned count) { return count > 40; });
  site.run_for(1s);
  const std::uint64_t refusals = site.master.status().counts.exceptions;
  site.run_for(3s);
  CHECK(site.readings["m/live"].at(0).nulls() == 0);
  CHECK(site.master.status().counts.exceptions == refusals);
  CHECK(site.wrong_values() == 0);
}

TEST_CASE("a module that is not fitted gives nulls and one log line, after few requests") {
  Site site(network() + device("m", 1, "woehner-miez",
                               "poll = { live = 'off', status = 'off', energy = 'off', supraharmonics = '10s' }"));
  site.fault("missing_module");
  CHECK(requests_in(site, 10s) < 130);
  CHECK(site.last("m/supraharmonics").nulls() == site.last("m/supraharmonics").values.size());
  CHECK(requests_in(site, 10s) == 1);
  CHECK(site.log.count("has no SH module") == 1);

  site.heal();
  site.run_for(20s);
  CHECK(site.last("m/supraharmonics").nulls() == 0);
  CHECK(site.changes["m"] == "+");
}

TEST_CASE("a busy or failing meter stays online, and leaves no hole in the plan") {
  for (const Exception exception : {Exception::busy, Exception::device_failure}) {
    Site site(network() + device("m", 1, "janitza-umg96pa", live_only));
    site.script = refusing(exception, touching(1050));
    site.run_for(3s);
    CHECK(site.last("m/live").nulls() == 1);
    site.script = nullptr;
    site.run_for(1s);
    CHECK(site.last("m/live").nulls() == 0);
    CHECK(site.changes["m"] == "+");
    CHECK(site.log.count("answers a read of live with exception") == 1);
  }
}

TEST_CASE("a read that is never answered gives nulls, not old values, and hides no other read") {
  Site site(network() + device("m", 1, "janitza-umg96pa", live_only));
  site.run_for(2s);
  site.script = refusing(Exception::none, touching(1294));
  site.run_for(30s);
  CHECK(site.last("m/live").nulls() == 4);
  CHECK(model::is_known(site.last("m/live").values.at("voltage_l1_n")));
  CHECK(site.now - site.last("m/live").at < 5s);
  CHECK(site.changes["m"] == "+");
}

TEST_CASE("a read that is never answered does not keep its device's slower groups from being read") {
  Site site(network() + device("m", 1, "janitza-umg96pa", "poll = { live = '1s', energy = '10s', status = 'off' }"));
  site.script = refusing(Exception::none, touching(1294));
  site.run_for(100s);
  CHECK(site.count("m/info") == 1);
  CHECK(site.count("m/live") >= 20);
  CHECK(site.count("m/energy") >= 9);
  for (const auto& reading : site.readings["m/energy"]) CHECK(reading.nulls() == 0);
}

TEST_CASE("keys that a restarting meter refuses are not said to be missing") {
  Site site(network() + device("m", 1, "janitza-umg96pa", live_only));
  site.run_for(2s);
  site.script = refusing(Exception::illegal_address, touching(19015));
  site.run_for(2s);
  CHECK(site.log.count("has begun to refuse 1 key of live") == 1);
  CHECK(site.log.count("exclude") == 0);
}

TEST_CASE("a meter that refuses every request goes offline with the cause, and comes back whole") {
  for (const unsigned code : {1, 2, 3, 4, 5, 6}) {
    for (const char* model : {"lovato-dmg9000", "auto"}) {
      CAPTURE(code);
      CAPTURE(model);
      Site site(line(9600) + device("m", 1, model), line(9600) + device("m", 1, "lovato-dmg9000"));
      site.run_for(20s);
      site.script = [code](const modbus::Frame& frame) {
        return exception_reply(static_cast<modbus::Function>(frame.pdu[0]), static_cast<Exception>(code));
      };
      site.run_for(30s);
      CHECK(site.changes["m"] == "+-");
      CHECK(site.log.count(fmt::format("offline: the meter answers every request with exception {}", code)) == 1);
      site.run_for(10min);
      CHECK(site.changes["m"] == "+-");
      CHECK(site.log.count("Other reads work") == 0);
      site.script = nullptr;
      site.run_for(35s);
      CHECK(site.changes["m"] == "+-+");
      for (const char* topic : {"m/live", "m/energy", "m/info"}) CHECK(site.last(topic).nulls() == 0);
    }
  }
}

TEST_CASE("a meter that refuses every request is offline in time on a line that loses requests") {
  Site site(line(9600) + device("m", 1, "lovato-dmg9000", "poll = { harmonics = '1m', extremes = '1m' }"));
  site.run_for(20s);
  site.script = [count = 0](const modbus::Frame& frame) mutable {
    if (++count % 2 == 0) return modbus::Bytes{};
    return exception_reply(static_cast<modbus::Function>(frame.pdu[0]), Exception::illegal_address);
  };
  site.run_for(30s);
  CHECK(site.changes["m"] == "+-");
}

TEST_CASE("a meter that refuses from the start, and then only long reads, comes online") {
  Site site(network() + device("m", 1, "janitza-umg20cm", live_only));
  site.script = refusing(Exception::illegal_value, [](unsigned, unsigned) { return true; });
  site.run_for(1min);
  CHECK(site.status("m").state == State::offline);
  site.script = refusing(Exception::illegal_value, [](unsigned, unsigned count) { return count > 40; });
  site.run_for(20s);
  CHECK(site.last("m/live").nulls() == 0);
}

TEST_CASE("a meter that refuses its fast group, but answers a slow one, stays online") {
  Site site(network() + device("m", 1, "janitza-umg96pa", "poll = { energy = '1h', status = 'off', info = 'off' }"));
  site.run_for(5s);
  site.script =
      refusing(Exception::device_failure, [](unsigned first, unsigned) { return first < 6000 || first > 7000; });
  site.run_for(10min);
  CHECK(site.changes["m"] == "+");
}

TEST_CASE("keys that have answered before are back within 30 s, however long they were refused") {
  for (const Exception exception :
       {Exception::illegal_function, Exception::illegal_address, Exception::illegal_value}) {
    for (const Duration refused_for : {Duration(1100ms), Duration(20min)}) {
      for (const char* interval : {"1s", "10m"}) {
        CAPTURE(interval);
        Site site(network() + device("m", 1, "janitza-umg96pa",
                                     fmt::format("poll = {{ live = '{}', energy = '1s', status = 'off' }}", interval)));
        site.run_for(10min - 500ms);
        site.script = refusing(exception, touching(19015));
        site.run_for(refused_for);
        CHECK(site.last("m/live").nulls() > 0);
        site.script = nullptr;
        site.run_for(refused_for < 2s ? 3s : 30s);
        CHECK(site.last("m/live").nulls() == 0);
        CHECK(site.changes["m"] == "+");
        CHECK(site.wrong_values() == 0);
      }
    }
  }
}

TEST_CASE("a key that has never answered is tried ever more rarely, and no retry is published") {
  Site site(network() + device("m", 1, "janitza-umg96pa", "poll = { live = '1m', energy = 'off', status = 'off' }"));
  site.script = refusing(Exception::illegal_address, touching(19015));
  site.run_for(10s);
  const std::uint64_t refusals = site.master.status().counts.exceptions;
  site.run_for(5h);
  // After 30 s, and then after pauses that double up to an hour.
  CHECK(site.master.status().counts.exceptions - refusals == 10);
  CHECK(site.count("m/live") == 5 * 60 + 1);
  site.script = nullptr;
  site.run_for(1h);
  CHECK(site.last("m/live").nulls() == 0);
}

TEST_CASE("a read that a passing exception has split is merged again") {
  Site site(network() + device("m", 1, "janitza-umg96pa", "poll = { live = '1m', energy = 'off', status = 'off' }"));
  site.script = refusing(Exception::illegal_value, [](unsigned, unsigned count) { return count > 40; });
  site.run_for(30s);
  site.script = nullptr;
  CHECK(requests_in(site, 1min) > 3);
  site.run_for(61min);
  CHECK(requests_in(site, 1min) == 3);
}

TEST_CASE("one request that always fails on a healthy device gets one warning with its keys and the cause") {
  for (const auto& [exception, cause] : {std::pair{Exception::none, "no reply (timeout)"},
                                         {Exception::device_failure, "exception 4 (device failure)"}}) {
    Site site(network() + device("m", 1, "janitza-umg96pa", live_only));
    site.run_for(2s);
    site.script = refusing(exception, touching(1294));
    site.run_for(10min);

    CHECK(site.log.count(
              fmt::format("with {}. Other reads work, but this one leaves 4 keys null: power_factor_l1", cause)) == 1);
    CHECK(site.log.count("null") == 1);
  }
}

TEST_CASE("a meter that is swapped between two polls is recognised by its serial number") {
  Site site(network() + device("m", 1, "lovato-dmg9000"), "", true);
  site.run_for(25s);
  site.fault_once("swap");
  site.run_for(20s);
  CHECK(site.changes["m"] == "+");
  CHECK(site.last("m/energy").nulls() == 0);
  CHECK(std::ranges::count(site.events, R"(counter_reset active_energy_import "new_meter")") == 1);
}

TEST_CASE("a meter that shows zeros for long stays online, and is asked for its identity ever more rarely") {
  Site site(network() + device("m", 1, "auto"), network() + device("m", 1, "lovato-dmg9000"), true);
  site.run_for(25s);
  site.script = [](const modbus::Frame& frame) {
    const std::uint8_t size = frame.pdu.size() == 5 ? static_cast<std::uint8_t>(2 * frame.pdu[4]) : 8;
    modbus::Bytes zeros{frame.pdu[0], size};
    zeros.resize(2U + size);
    return zeros;
  };
  site.run_for(30min);
  CHECK(site.changes["m"] == "+");
  CHECK_FALSE(model::is_known(site.last("m/energy").values.at("active_energy_import")));
  CHECK(site.count("m/info") > 5);
  CHECK(site.count("m/info") < 15);
  site.script = nullptr;
  site.run_for(10s);
  CHECK(site.last("m/energy").nulls() == 0);
  CHECK(site.events.empty());
}

TEST_CASE("auto reports a driver that fails to load, and tries again") {
  const std::string driver =
      "[[model]]\nname = 'acme'\nidentify = [{ at = 9000, type = 'u16', one_of = [7] }]\n"
      "[[block]]\ngroup = 'live'\npoints = [{ at = 0, type = 'u16', key = 'KEY' }]\n";
  const auto catalog_with = [&](const std::string& key) {
    Problems ignored;
    auto catalog = std::make_shared<driver::Catalog>();
    catalog->add_driver(
        parse_document(std::string(driver).replace(driver.find("KEY"), 3, key), "acme.toml", ignored).value(), ignored);
    catalog->unload_unused();
    return catalog;
  };
  Site site(network() + device("m", 1, "auto"), network() + device("m", 1, "woehner-miez37100"));
  site.script = [](const modbus::Frame& frame) {
    return frame.pdu.size() == 5 && frame.pdu[4] == 1
               ? modbus::Bytes{frame.pdu[0], 2, 0, 7}
               : exception_reply(static_cast<modbus::Function>(frame.pdu[0]), Exception::illegal_address);
  };
  site.master.set_catalog(catalog_with("no_such_key"));
  site.run_for(5min);
  CHECK(site.log.count("m: its driver acme cannot be loaded: acme.toml:6") == 1);
  CHECK(site.changes["m"] == "-");
  site.master.set_catalog(catalog_with("frequency"));
  site.run_for(35s);
  CHECK(site.changes["m"] == "-+");
}

TEST_CASE("info that could not be read is read again") {
  Site site(network() + device("m", 1, "lovato-dmg9000"));
  site.script = refusing(Exception::device_failure, touching(0x1FEF));
  site.run_for(2s);
  CHECK(site.last("m/info").nulls() == 1);
  site.script = nullptr;
  site.run_for(1min);
  CHECK(site.count("m/info") == 2);
  CHECK(site.last("m/info").nulls() == 0);
  CHECK(site.last("m/info").values.at("model") == model::Value("Lovato DMG9000"));
}

TEST_CASE("info is read again ever more rarely, for as long as it fails or shows a blank serial number") {
  const auto blank = [](const modbus::Frame& frame) -> std::optional<modbus::Bytes> {
    if (frame.pdu.size() != 5 || !touching(0x1FEF)(modbus::word_at(frame.pdu, 1), modbus::word_at(frame.pdu, 3)))
      return std::nullopt;
    modbus::Bytes zeros{frame.pdu[0], static_cast<std::uint8_t>(2 * frame.pdu[4])};
    zeros.resize(2U + zeros[1]);
    return zeros;
  };
  for (const bool fails : {true, false}) {
    CAPTURE(fails);
    Site site(network() + device("m", 1, "lovato-dmg9000", "poll = { live = '10s' }"));
    site.script = blank;
    if (fails) site.script = refusing(Exception::device_failure, touching(0x1FEF));
    site.run_for(15min);
    CHECK(site.count("m/info") < 12);
    const model::Value lacking = site.last("m/info").values.at("serial_number");
    site.script = nullptr;
    site.run_for(5min);
    CHECK(site.last("m/info").values.at("serial_number") != lacking);
    const std::size_t readings = site.count("m/info");
    site.run_for(6min);
    CHECK(site.count("m/info") == readings);
  }
}

TEST_CASE("auto names every model that has an identity, with reads only") {
  const driver::Catalog catalog;
  for (const model::ModelInfo* info : catalog.models()) {
    if (!info->identifies_itself()) continue;
    CAPTURE(info->name);
    Site site(line(38400) + device("m", 7, "auto"), line(38400) + device("m", 7, info->name));
    site.run_for(2s);
    CHECK(site.status("m").model == info->name);
    CHECK(site.count("m/live") >= 1);
    CHECK(site.changes["m"] == "+");
    for (const Rig::Sent& sent : site.sent) REQUIRE_FALSE(writes(static_cast<modbus::Function>(sent.frame.pdu[0])));
  }
}

TEST_CASE("auto waits for an absent meter, and copes with one that ignores function 17") {
  Site site(line(38400) + device("m", 1, "auto"), line(38400) + device("m", 1, "janitza-umg20cm"));
  site.script = [](const modbus::Frame& frame) {
    return frame.pdu[0] == 17 ? std::optional(modbus::Bytes{}) : std::nullopt;
  };
  site.fault("dead");
  site.run_for(1min);
  site.heal();
  site.run_for(30s);
  CHECK(site.changes["m"] == "-+");
  CHECK(site.status("m").model == "janitza-umg20cm");
}

TEST_CASE("auto does not guess") {
  Site site(network() + device("m", 1, "auto"), network() + device("m", 1, "woehner-miez37100"));
  site.run_for(5min);
  CHECK(site.changes["m"] == "-");
  CHECK(site.readings.empty());
  CHECK(site.log.count("as none of the known models") == 1);
}

TEST_CASE("a configured model that the meter contradicts gets one warning") {
  for (const auto& [configured, real] : {std::pair{"janitza-umg96pa", "woehner-miez"},
                                         {"janitza-umg20cm", "janitza-umg96pa"},
                                         {"ducati-r5", "ducati-r14"},
                                         {"ducati-r8", "ducati-r8"}}) {
    Site site(network() + device("m", 1, configured), network() + device("m", 1, real));
    site.run_for(20s);
    CHECK(site.log.count(fmt::format("identifies itself as {}", real)) == (std::string(configured) == real ? 0 : 1));
  }
}

TEST_CASE("a contradiction ends once the meter is the configured model, also without an outage") {
  Site site(network() + device("m", 1, "ducati-r8"));
  // The type code 101 is an R5's.
  site.script = [](const modbus::Frame& frame) {
    return frame.pdu[0] == 17 ? std::optional(modbus::Bytes{17, 4, 0, 101, 0, 0}) : std::nullopt;
  };
  site.run_for(6min);
  test::check_contains(site.status("m").contradiction, "identifies itself as ducati-r5");
  site.script = nullptr;
  site.run_for(6min);
  CHECK(site.status("m").contradiction.empty());
  CHECK(site.changes["m"] == "+");
}

}  // namespace
}  // namespace m2m::poll
