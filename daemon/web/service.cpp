#include "web/service.hpp"

#include "base/log.hpp"
#include "web/client.hpp"

namespace m2m::web {

Service::Service(const config::Listen& listen, const config::Mqtt& mqtt, bus::Loop& main_loop, Sources sources)
    : sources_(std::move(sources)),
      board_(Clock::now()),
      routes_(board_, mqtt),
      server_(loop_, listen,
              [this](std::string_view target) { return routes_.answer(target, sources_.broker(), Clock::now()); }),
      surveys_(main_loop, 1s, [this] { survey(); }) {
  main_loop.post([this] { survey(); });
  loop_.start_thread("http");
  log::info("the status page is at http://{}/", local_address(listen).text());
}

Service::~Service() {
  loop_.stop();
  loop_.join();
}

std::unique_ptr<poll::Observer> Service::observe(const config::Device& device, const config::Bus& bus) {
  auto record = std::make_shared<Record>(device, bus.describe());
  loop_.post([this, record] { board_.add(record); });
  return Record::observer(std::move(record));
}

void Service::forget(const std::string& device) {
  loop_.post([this, device] { board_.forget(device); });
}

void Service::survey() {
  // One at a time, or they would pile up behind a stuck worker. The token ends with the survey, answered or dropped.
  if (!survey_under_way_.expired()) return;
  const auto token = std::make_shared<bool>();
  survey_under_way_ = token;
  sources_.survey([this, token](bus::Fleet::Survey survey) {
    loop_.post([this, token, buses = std::move(survey), now = Clock::now()]() mutable {
      board_.take_survey(std::move(buses), now);
    });
  });
}

}  // namespace m2m::web
