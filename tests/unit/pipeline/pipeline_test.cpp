#include "pipeline/pipeline.hpp"

#include "config/config.hpp"
#include "unit/captured_log.hpp"
#include "unit/config/snippets.hpp"
#include "unit/helpers.hpp"

namespace m2m::pipeline {
namespace {

using Values = std::map<std::string, model::Value>;

struct Recorder : Consumer {
  void on_change(const DeviceState&, Change change) override { changes.push_back(change); }
  void on_reading(const Reading& reading) override { values = reading.values(); }
  void on_event(const DeviceState&, const Event& event) override { events.push_back(event); }

  std::vector<Change> changes;
  std::vector<model::Value> values;
  Events events;
};

// One device's pipeline, fed by key.
struct Feed {
  explicit Feed(const std::string& model, const std::string& more = "") { start(model, more); }

  void start(const std::string& model, const std::string& more = "") {
    const config::Config config = config::parse(test::network() + test::device("m", 1, model, more), "feed.toml");
    profile = plan::profile_for(config.devices[0].model, config.devices[0].selection, plan::BusTiming(config.buses[0]));
    pipeline.emplace("m", &state_store, Consumers{recorder});
    pipeline->set_profile(profile);
  }

  // The events, as text. `last` has the values afterwards.
  std::string read(const std::string& name, const Values& given) {
    const auto group = std::ranges::find(profile->groups, name, &plan::GroupProfile::name);
    std::vector<model::Value> values;
    for (const model::Point* point : group->points)
      values.push_back(given.contains(point->key) ? given.at(point->key) : model::Value{});
    now += 10s;
    Draft draft{
        {profile, &*group}, WallTime(std::chrono::floor<std::chrono::milliseconds>(now - Instant{})), now, values};
    draft.started_at = now - poll_length;
    pipeline->process(std::move(draft));
    values = recorder->values;
    Strings texts;
    for (const Event& event : std::exchange(recorder->events, {})) {
      texts.push_back(event.type + " " + event.key);
      for (const auto& [detail, value] : event.details) texts.back() += " " + detail + "=" + model::to_json(value);
    }
    for (std::size_t i = 0; i < values.size(); ++i) last[group->points[i]->key] = values[i];
    return join(texts);
  }

  std::string energy(double value) { return read("energy", {{"active_energy_import", value}}); }
  bool energy_is_null() const { return !model::is_known(last.at("active_energy_import")); }

  test::CapturedLog log;
  DeviceStateStore state_store;
  std::shared_ptr<const plan::Profile> profile;
  std::shared_ptr<Recorder> recorder = std::make_shared<Recorder>();
  std::optional<Pipeline> pipeline;
  Instant now{1h};
  Duration poll_length{};
  Values last;
};

TEST_CASE("a doubtful counter alone is null, also after a restart") {
  Feed feed("janitza-umg96pa");
  feed.read("energy", {{"active_energy_import", 13423.7}, {"active_energy_export", 5.0}});
  feed.start("janitza-umg96pa");
  CHECK(feed.read("energy", {{"active_energy_import", 0.0}, {"active_energy_export", 5.0}}).empty());
  CHECK(feed.energy_is_null());
  CHECK(feed.last.at("active_energy_export") == model::Value(5.0));
  CHECK(feed.log.count("active_energy_import reads 0 after 13423.7") == 1);
}

TEST_CASE("a new serial number or a reset command is believed at once, with an event") {
  Feed feed("janitza-umg96pa");
  feed.read("info", {{"serial_number", "111"}});
  feed.energy(12345);
  feed.start("janitza-umg96pa");

  SUBCASE("new meter") {
    feed.read("info", {{"serial_number", "222"}});
    CHECK(feed.energy(0.1) == R"(counter_reset active_energy_import from=12345 to=0.1 cause="new_meter")");
  }
  SUBCASE("command") {
    feed.pipeline->expect_reset({"active_energy_import"}, feed.now);
    CHECK(feed.energy(0) == R"(counter_reset active_energy_import from=12345 to=0 cause="command")");
  }
  SUBCASE("a meter that shows only zeros or ones is no new meter") {
    for (const char* blank : {"0", "4294967295"}) feed.read("info", {{"serial_number", blank}});
    CHECK(feed.energy(0).empty());
    CHECK(feed.energy_is_null());
  }
  SUBCASE("another model under the same name starts afresh") {
    feed.start("woehner-miez");
    CHECK(feed.energy(7).empty());
    CHECK_FALSE(feed.energy_is_null());
  }
}

TEST_CASE("a counter that jumps during a long doubt has the identity read at once") {
  Feed feed("janitza-umg96pa");
  feed.energy(1e7);
  for (int i = 0; i < 40; ++i) feed.energy(0);
  feed.pipeline->take_identity_request();
  feed.energy(0);
  CHECK_FALSE(feed.pipeline->take_identity_request());
  feed.energy(5e6);
  CHECK(feed.pipeline->take_identity_request());
}

TEST_CASE("a reset opens the guard only for its own counters, only for a fall, and only once") {
  Feed feed("janitza-umg96pa");
  const auto read = [&](double imported, double exported) {
    return feed.read("energy", {{"active_energy_import", imported}, {"active_energy_export", exported}});
  };
  read(12345, 500);
  feed.pipeline->expect_reset({"active_energy_export"}, feed.now);
  SUBCASE("at once") {}
  SUBCASE("after a restart") {
    feed.start("janitza-umg96pa");
  }
  CHECK(read(12345, 9e6).empty());
  CHECK(read(0, 2) == R"(counter_reset active_energy_export from=500 to=2 cause="command")");
  CHECK(feed.energy_is_null());
  CHECK(read(12346, 0).empty());
  CHECK(feed.last.at("active_energy_import") == model::Value(12346.0));
  CHECK_FALSE(model::is_known(feed.last.at("active_energy_export")));
}

TEST_CASE("a reset that the meter has not carried out within a minute is no longer expected") {
  Feed feed("janitza-umg96pa");
  feed.energy(12345);
  feed.pipeline->expect_reset({"active_energy_import"}, feed.now);
  SUBCASE("while the meter answers") {
    for (int i = 0; i < 6; ++i) feed.energy(12345);
  }
  SUBCASE("across an outage") {
    feed.energy(12345);
    feed.now += 5min;
  }
  SUBCASE("across a restart") {
    feed.energy(12345);
    feed.now += 5min;
    feed.start("janitza-umg96pa");
  }
  CHECK(feed.energy(0).empty());
  CHECK(feed.energy_is_null());
}

TEST_CASE("a reset is accepted late within its minute, or as the first sample after an outage") {
  Feed feed("janitza-umg96pa");
  feed.energy(12345);
  feed.pipeline->expect_reset({"active_energy_import"}, feed.now);
  SUBCASE("late") {
    feed.energy(12345);
  }
  SUBCASE("after an outage") {
    feed.now += 5min;
  }
  CHECK(feed.energy(0) == R"(counter_reset active_energy_import from=12345 to=0 cause="command")");
}

TEST_CASE("after a swap the first value of each counter is accepted, also after a restart, and no later glitch") {
  Feed feed("janitza-umg96pa");
  feed.read("info", {{"serial_number", "111"}});
  feed.energy(12345);
  feed.read("info", {{"serial_number", "222"}});
  feed.start("janitza-umg96pa");
  feed.now += 24h;
  CHECK(feed.energy(12400) == R"(counter_leap active_energy_import from=12345 to=12400 cause="new_meter")");
  CHECK(feed.energy(0).empty());
  CHECK(feed.energy_is_null());
}

TEST_CASE("a leap that is in doubt stays in doubt across restarts") {
  Feed feed("janitza-umg96pa");
  feed.energy(180);
  for (int i = 0; i < 20; ++i) {
    CHECK(feed.energy(2000).empty());
    CHECK(feed.energy_is_null());
    feed.start("janitza-umg96pa");
  }
  for (int i = 0; i < 18; ++i) feed.energy(2000);
  CHECK(feed.energy(2000) == R"(counter_leap active_energy_import from=180 to=2000 cause="lasted")");
}

TEST_CASE("consumers hear of a swap once, and not of the same meter after a restart") {
  Feed feed("janitza-umg96pa");
  feed.read("info", {{"serial_number", "111"}});
  feed.start("janitza-umg96pa");
  feed.read("info", {{"serial_number", "111"}});
  CHECK(std::ranges::count(feed.recorder->changes, Change::swap) == 0);
  for (int i = 0; i < 2; ++i) feed.read("info", {{"serial_number", "222"}});
  CHECK(std::ranges::count(feed.recorder->changes, Change::swap) == 1);
  CHECK(feed.pipeline->state().serial_number == "222");
}

TEST_CASE("each edge of an alarm is one event, whatever nulls and restarts lie between") {
  Feed feed("ducati-r8");
  CHECK(feed.read("status", {{"alarm_fan", false}, {"relay_1", true}}).empty());
  CHECK(feed.read("status", {{"alarm_fan", true}, {"relay_1", false}}) == "alarm_raised alarm_fan");
  CHECK(feed.read("status", {}).empty());
  feed.start("ducati-r8");
  CHECK(feed.read("status", {{"alarm_fan", true}}).empty());
  feed.start("ducati-r8");
  CHECK(feed.read("status", {{"alarm_fan", false}}) == "alarm_cleared alarm_fan");
}

TEST_CASE("a new voltage event is published, and an old one is not") {
  Feed feed("woehner-miez", "poll = { voltage_events = '5s' }");
  Values dip{{"voltage_event_time", "2026-01-01T00:00:00Z"},
             {"voltage_event_type", "dip"},
             {"voltage_event_phases", "l2"},
             {"voltage_event_duration", 0.12},
             {"voltage_event_extreme", 150.5}};
  CHECK(feed.read("voltage_events", dip).empty());
  dip["voltage_event_time"] = "2027-03-01T12:00:01Z";
  CHECK(feed.read("voltage_events", dip) ==
        R"(voltage_dip voltage_event_time phases="l2" started="2027-03-01T12:00:01Z" duration=0.12 extreme=150.5)");
  CHECK(feed.read("voltage_events", dip).empty());
}

TEST_CASE("each voltage event fires once") {
  Feed feed("woehner-miez", "poll = { voltage_events = '5s' }");
  feed.now = Instant(parse_time("2027-03-01T12:00:00Z")->time_since_epoch());
  const auto fires = [&](const char* started) {
    return !feed.read("voltage_events", {{"voltage_event_time", started}}).empty();
  };
  SUBCASE("the first read fails") {
    feed.read("voltage_events", {});
    CHECK_FALSE(fires("2027-02-01T00:00:00Z"));
  }
  SUBCASE("the meter shows an earlier event, and then the last one again") {
    fires("2027-02-01T00:00:00Z");
    CHECK(fires("2027-03-01T12:00:15Z"));
    CHECK_FALSE(fires("2027-02-01T00:00:00Z"));
    CHECK_FALSE(fires("2027-01-01T00:00:00Z"));
    feed.start("woehner-miez", "poll = { voltage_events = '5s' }");
    CHECK_FALSE(fires("2027-03-01T12:00:15Z"));
  }
  SUBCASE("the meter is swapped") {
    feed.read("info", {{"serial_number", "111"}});
    fires("2027-01-01T00:00:00Z");
    feed.read("info", {{"serial_number", "222"}});
    CHECK_FALSE(fires("2027-02-01T00:00:00Z"));
  }
  SUBCASE("a poll that began on the old meter ends after the swap is noticed") {
    feed.read("info", {{"serial_number", "111"}});
    fires("2027-01-01T00:00:00Z");
    feed.read("info", {{"serial_number", "222"}});
    feed.poll_length = 15s;
    fires("2027-01-01T00:00:00Z");
    feed.poll_length = 0s;
    for (int poll = 0; poll < 2; ++poll) CHECK_FALSE(fires("2027-02-01T00:00:00Z"));
  }
  SUBCASE("an event fires before the swap is noticed, and the meter then shows another for a moment") {
    feed.read("info", {{"serial_number", "111"}});
    fires("2027-01-01T00:00:00Z");
    CHECK(fires("2027-03-01T12:00:25Z"));
    feed.read("info", {{"serial_number", "222"}});
    fires("1970-01-01T00:00:00Z");
    CHECK_FALSE(fires("2027-03-01T12:00:25Z"));
  }
  SUBCASE("an event that is not recent waits for the serial number") {
    feed.read("info", {{"serial_number", "111"}});
    fires("2027-01-01T00:00:00Z");
    CHECK_FALSE(fires("2027-02-01T00:00:00Z"));
    CHECK(feed.pipeline->take_identity_request());
    SUBCASE("the meter was swapped") {
      feed.read("info", {{"serial_number", "222"}});
    }
    SUBCASE("its clock is wrong") {
      feed.read("info", {{"serial_number", "111"}});
      CHECK(fires("2027-02-01T00:00:00Z"));
    }
    CHECK_FALSE(fires("2027-02-01T00:00:00Z"));
  }
  SUBCASE("the meter's clock was ahead, and is set right") {
    fires("2030-01-01T00:00:00Z");
  }
  CHECK(fires("2027-03-01T12:00:30Z"));
}

TEST_CASE("values that break physics three times running get one warning") {
  const Values sound{{"voltage_l1_n", 230.0},
                     {"current_l1", 10.0},
                     {"apparent_power_l1", 2300.0},
                     {"active_power_l1", -2000.0},
                     {"frequency", 50.0}};
  const std::vector<std::tuple<std::string, double, std::string>> cases{
      {"frequency", 50, ""},
      {"frequency", 0, ""},
      {"frequency", 230, "frequency is 230 Hz"},
      {"active_power_l1", -9000, "active_power_l1 (-9000 W) exceeds"},
      {"current_l1", 100, "apparent_power_l1 is 2300 VA, but 230 V × 100 A is 23000 VA"},
      {"power_factor", 98, "power_factor is 98"},
      {"thd_current_l1", 2.4e-41, "thd_current_l1 is 2.4e-41"}};
  for (const auto& [key, value, words] : cases) {
    CAPTURE(words);
    Feed feed("lovato-dmg7000");
    Values values = sound;
    values[key] = value;
    for (int i = 0; i < 2; ++i) feed.read("live", values);
    CHECK(feed.log.count("physics") == 0);
    for (int i = 0; i < 5; ++i) feed.read("live", values);
    CHECK(feed.log.count("break physics: " + words) == (words.empty() ? 0 : 1));
    CHECK(feed.log.count("its option power_unit") == (words.empty() ? 0 : 1));
  }
}

}  // namespace
}  // namespace m2m::pipeline
