#include "unit/poll/site.hpp"

namespace m2m::poll {
namespace {

const std::string three_spectra =
    line(38400) +
    device("m", 1, "janitza-umg20cm",
           "poll = { live = '200ms', harmonics = '5s' }\ninclude = ['current_ch1', 'current_ch[247]_h*']");

std::size_t selections(const Site& site) {
  return std::ranges::count_if(site.sent, [](const Rig::Sent& each) { return each.frame.pdu[0] == 16; });
}

}  // namespace

TEST_CASE("a stepped group gives each chosen channel its own spectrum, while polls go on") {
  Site site(three_spectra);
  site.run_for(4s);
  const Site::Reading& reading = site.last("m/harmonics");
  CHECK(reading.values.size() == 3 * 64);
  CHECK(reading.nulls() == 0);
  CHECK(reading.values.at("current_ch2_h5_pct") != reading.values.at("current_ch4_h5_pct"));
  CHECK(site.wrong_values() == 0);
  CHECK(selections(site) == 3);
  CHECK(site.count("m/live") == 20);
}

TEST_CASE("a spectrum is null if somebody else has switched the channel") {
  Site site(three_spectra);
  site.run_for(300ms);
  site.master.submit({.body = [](Channel& channel) -> Task<> {
    co_await channel.ask(1, modbus::Request::write_register(2500, 9));
    co_return {};
  }});
  site.run_for(3s);
  CHECK(site.last("m/harmonics").nulls() == 64);
  CHECK_FALSE(model::is_known(site.last("m/harmonics").values.at("current_ch2_h5_pct")));
  CHECK(site.wrong_values() == 0);
}

TEST_CASE("no fault puts one channel's spectrum under another's key") {
  Site site(three_spectra);
  for (const char* rule : {"no_reply:0.1", "late:0.05", "bad_checksum:0.1", "busy:0.1"}) site.fault(rule);
  site.run_for(5min);
  CHECK(site.count("m/harmonics") > 20);
  CHECK(site.wrong_values() == 0);
}

TEST_CASE("the channel is left alone unless the group is on, and its two views exclude each other") {
  Site site(line(38400) + device("m", 1, "janitza-umg20cm", "poll = { analysis = '1s' }"));
  site.run_for(5s);
  CHECK(site.count("m/analysis") == 5);
  CHECK(selections(site) == 0);
  CHECK_THROWS_WITH(
      Site(line(38400) + device("m", 1, "janitza-umg20cm", "poll = { analysis = '1s', harmonics = '1m' }")),
      doctest::Contains("turn one of them off"));
}

}  // namespace m2m::poll
