#include "discovery/announcer.hpp"

#include "discovery/page_link.hpp"
#include "unit/captured_log.hpp"
#include "unit/publish/rig.hpp"

namespace m2m::discovery {
namespace {

const std::string meter_topic = "homeassistant/device/site--main/config";
const std::string bridge_topic = "homeassistant/device/site--bridge/config";
const std::string removed_frequency = R"("frequency":{"platform":"sensor"})";
const std::string no_frequency = "exclude = 'frequency'";

using Sent = std::map<std::string, std::string>;

// One run of the daemon, on simulated time.
struct Run {
  explicit Run(const test::ScratchFolder& folder, const config::HomeAssistant& settings = {.enabled = true})
      : enabled(settings.enabled), announcer(settings, "site", folder.path(), sink, publish_timer) {}

  void add_meter(const std::string& keys = "", bool model_is_known = true) {
    const config::Config config = test::one_meter(keys);
    const config::Device& device = config.devices[0];
    if (!enabled) return;
    const auto watched = std::make_shared<WatchedDevice>(device, "lan");
    announcer.add(watched);
    if (model_is_known) {
      watched->on_change({plan::profile_for(device.model, device.selection, plan::BusTiming(config.buses[0]))},
                         pipeline::Change::model);
    }
  }
  // The last payload of each topic during that time.
  Sent after(Duration time = Announcer::period) {
    for (const Instant end = now + time; now < end;) announcer.tick(broker, now += Announcer::period);
    Sent sent;
    for (const mqtt::Message& message : sink.take()) sent[message.topic] = message.payload;
    return sent;
  }

  test::CapturedLog log;
  test::Recorder sink;
  publish::PublishTimer publish_timer;
  mqtt::Status broker{.connected = true, .connects = 1};
  Instant now;
  bool enabled;
  Announcer announcer;
};

struct Announced {
  Announced() {
    Run run(folder);
    run.add_meter();
    REQUIRE(run.after(1min).size() == 2);
  }

  test::ScratchFolder folder;
};

}  // namespace

TEST_CASE("ids differ whenever the base topic or the name does") {
  const Strings names{"a", "A", "a b", "a_b", "a-b", "a.b", "a-20b", "a-", "-a", "a--b", "b", "ä", "ö", "a/b", "2d"};
  std::set<std::string> ids;
  for (const std::string& base : names) {
    for (const std::string& name : names) {
      const std::string id = device_id(base, name);
      CHECK(lower(id).find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789_-") == std::string::npos);
      CHECK(ids.insert(id).second);
    }
  }
}

TEST_CASE_FIXTURE(Announced, "a meter whose model is not known yet is not removed") {
  Run run(folder);
  run.add_meter("", false);
  CHECK(!run.after(5min).contains(meter_topic));
}

TEST_CASE_FIXTURE(Announced, "a removed component is named until the removal has arrived") {
  Run run(folder);
  run.add_meter(no_frequency);
  test::check_contains(run.after()[meter_topic], removed_frequency);
  const Sent later = run.after(1min);
  CHECK(later.at(meter_topic).find(R"("frequency":)") == std::string::npos);
  CHECK(run.after(5min).empty());
}

TEST_CASE_FIXTURE(Announced, "a removal that cannot have arrived is made again by the next run") {
  {
    Run run(folder);
    SUBCASE("the broker is away") {
      run.broker.connected = false;
    }
    SUBCASE("Home Assistant is away") {
      run.announcer.on_status("offline", false);
    }
    run.add_meter(no_frequency);
    run.after(5min);
  }
  Run run(folder);
  run.add_meter(no_frequency);
  test::check_contains(run.after()[meter_topic], removed_frequency);
}

TEST_CASE_FIXTURE(Announced, "a meter that comes back before its removal has settled stays known") {
  Run run(folder);
  CHECK(run.after().at(meter_topic).empty());
  run.add_meter();
  CHECK(!run.after(5min).at(meter_topic).empty());
  run.announcer.forget("main");
  CHECK(run.after().at(meter_topic).empty());
}

TEST_CASE_FIXTURE(Announced, "turning discovery off removes everything, once") {
  for (const Sent& expected : {Sent{{meter_topic, ""}, {bridge_topic, ""}}, Sent{}}) {
    Run run(folder, {});
    run.add_meter();
    CHECK(run.after(1min) == expected);
  }
}

TEST_CASE_FIXTURE(Announced, "another prefix moves the configs") {
  Run run(folder, {.enabled = true, .discovery_prefix = "ha"});
  run.add_meter();
  const Sent sent = run.after();
  CHECK(sent.at(meter_topic).empty());
  CHECK(!sent.at("ha/device/site--main/config").empty());
}

TEST_CASE_FIXTURE(Announced, "a config that someone clears comes again, at first without entity ids") {
  Run run(folder);
  run.add_meter();
  const Sent first = run.after(1min);
  for (const std::string& topic : {meter_topic, bridge_topic}) {
    run.announcer.on_cleared(topic);
    CHECK(run.after(Announcer::removing_time).empty());
    const std::string again = run.after().at(topic);
    test::check_contains(again, "unique_id");
    CHECK(again.find("default_entity_id") == std::string::npos);
    CHECK(run.after(1min) == Sent{{topic, first.at(topic)}});
  }
}

TEST_CASE_FIXTURE(Announced, "a config that is cleared again and again is sent ever more rarely") {
  Run run(folder);
  run.add_meter();
  int sent = 0;
  while (run.now < Instant(1h)) {
    if (!run.after().contains(meter_topic)) continue;
    ++sent;
    run.announcer.on_cleared(meter_topic);
  }
  CHECK(sent > 10);
  CHECK(sent < 20);
}

TEST_CASE_FIXTURE(Announced, "the clearing of a config that is not wanted has no effect") {
  Run run(folder);
  CHECK(run.after().at(meter_topic).empty());
  run.announcer.on_cleared(meter_topic);
  run.announcer.on_cleared("homeassistant/device/other/config");
  // The bridge has lost the meter's bus.
  const Sent later = run.after(5min);
  CHECK(later.size() == 1);
  CHECK(later.contains(bridge_topic));
}

TEST_CASE_FIXTURE(Announced, "entities leave one device before they come to another") {
  const std::string phase_topic = "homeassistant/device/site--main--l1/config";
  const std::string entity = R"("unique_id":"site--main--current_l1")";
  const std::string own_device = "labels.l1 = 'Oven'\nareas.l1 = ''";
  Run run(folder);
  run.add_meter(own_device);
  Sent sent = run.after(Announcer::removing_time);
  test::check_contains(sent[meter_topic], R"("current_l1":{"platform":"sensor"})");
  CHECK(!sent.contains(phase_topic));
  test::check_contains(run.after()[phase_topic], entity);

  run.add_meter();
  sent = run.after(Announcer::removing_time);
  CHECK(sent.at(phase_topic).empty());
  CHECK(sent[meter_topic].find(entity) == std::string::npos);
  sent = run.after(1min);
  test::check_contains(sent[meter_topic], entity);
  CHECK(!sent.contains(phase_topic));

  run.add_meter(own_device);
  run.after(1min);
  run.announcer.forget("main");
  sent = run.after();
  CHECK((sent.at(meter_topic) + sent.at(phase_topic)).empty());
}

TEST_CASE("the link is page_url, or else the one address that the page is served on") {
  const auto link = [](const std::string& tables) {
    const config::Config config = test::one_meter(tables);
    return link_to_device(with_page_url(config.home_assistant, config.http).page_url, "a-b c");
  };
  CHECK(link("").empty());
  CHECK(link("[http]\nlisten = '0.0.0.0:8502'").empty());
  CHECK(link("[http]\nlisten = '127.0.0.1:8502'").empty());
  CHECK(link("[http]\nlisten = '[fd00::7]:8502'") == "http://[fd00::7]:8502/#device=a%2db%20c");
  CHECK(link("[home_assistant]\npage_url = 'https://[::1]/m/'") == "https://[::1]/m/#device=a%2db%20c");
  CHECK(link("[home_assistant]\npage_url = 'homeassistant://app/a_b'") == "homeassistant://app/a_b");
}

TEST_CASE("mistakes in a device's title and areas") {
  for (const std::string& keys : Strings{"title = 1", "area = '" + test::repeated("a", 129) + "'", "areas = 'Hall'",
                                         "areas.l1 = 'Hall'", "labels.l1 = 'Oven'\nareas.l1 = true"}) {
    CHECK_THROWS_AS(test::one_meter(keys), BadFile);
  }
}

TEST_CASE("without discovery there is no message and no file") {
  const test::ScratchFolder folder;
  Run run(folder, {});
  run.add_meter();
  CHECK(run.after(1min).empty());
  CHECK(std::filesystem::is_empty(folder.path()));
}

TEST_CASE("discovery works with a damaged file, and only a birth repeats it") {
  const test::ScratchFolder folder;
  folder.write("discovery.db", test::repeated("junk", 2000));
  Run run(folder);
  run.add_meter();
  const Sent first = run.after();
  CHECK(first.size() == 2);
  run.announcer.on_status("online", true);
  run.announcer.on_status("hello", false);
  CHECK(run.after(1min).empty());
  run.announcer.on_status("online", false);
  CHECK(run.after() == first);
}

TEST_CASE("mistakes in [home_assistant]") {
  for (const char* keys :
       {"discovery_prefix = 'a/#'", "discovery_prefix = ''", "status_topic = 'a/'", "enabled = 'yes'", "prefix = 'a'",
        "enable = 3", "interval = '1ms'", "energy_unit = 'MWh'", "page_url = 'gateway:8502'", "page_url = 'http://'",
        "page_url = 'http://[a/'", "page_url = 'http://a:99999'", "page_url = 'http://a/#b'"}) {
    CHECK_THROWS_AS(test::one_meter(std::string("[home_assistant]\n") + keys), BadFile);
  }
  CHECK(test::one_meter("[home_assistant]\ndiscovery_prefix = 'a/b'").home_assistant.discovery_prefix == "a/b");
}

}  // namespace m2m::discovery
