#include "cli/daemon.hpp"

#include <algorithm>
#include <csignal>
#include <cstdlib>

#include <malloc.h>

#include "archive/backfill.hpp"
#include "base/log.hpp"
#include "base/version.hpp"
#include "cli/service_manager.hpp"
#include "poll/load.hpp"
#include "poll/observers.hpp"
#include "publish/device_publisher.hpp"
#include "publish/leftovers.hpp"

namespace m2m::cli {
namespace {

// A name server or a disk that hangs cannot be interrupted, and must not hold the stop past 2 s.
void exit_after(Duration limit) {
  std::thread([limit] {
    std::this_thread::sleep_for(limit);
    std::_Exit(0);
  }).detach();
}

// Loading drivers, the first messages and an outage each leave megabytes free, which glibc would keep.
void return_free_memory() {
#ifdef __GLIBC__
  malloc_trim(0);
#endif
}

}  // namespace

Daemon::Daemon(config::Config config, std::function<config::Config()> load_again)
    : config_(std::move(config)),
      load_again_(std::move(load_again)),
      signals_(loop_, {SIGINT, SIGTERM, SIGHUP}, [this](int number) { number == SIGHUP ? reload() : loop_.stop(); }),
      state_dir_(config_.state_dir),
      memory_(config_.state_dir),
      publisher_(config_.mqtt, config_.spool, config_.state_dir),
      health_(Clock::now()),
      announcer_(config_.home_assistant, config_.mqtt.base_topic, config_.state_dir, publisher_, pacer_) {}

void Daemon::run() {
  log::info("meter2mqtt {} polls {} for {}", version(), counted(config_.devices.size(), "device"), config_.mqtt.url());
  const std::vector<poll::Forecast> forecast = poll::forecast(config_);
  poll::log_warnings(forecast);
  return_free_memory();
  if (config_.home_assistant.enabled) {
    publisher_.subscribe(config_.home_assistant.status_topic,
                         [this](auto, auto payload, bool retained) { announcer_.on_status(payload, retained); });
  }
  serve_http();
  publisher_.start();
  fleet_.emplace(config_, [this](const config::Device& device) { return observe(device); });
  proxies_.serve(config_.buses);
  const bus::Ticker health(loop_, publish::HealthReport::period, [this] { report_health(); });
  const bus::Ticker saving(loop_, 500ms, [this] { memory_.save_if_due(Clock::now()); });
  const bus::Ticker trimming(loop_, 5s, return_free_memory);
  ServiceManager service_manager(loop_, *fleet_);
  ServiceManager::ready();
  const bus::Ticker announcing(loop_, discovery::Announcer::period,
                               [this] { announcer_.tick(publisher_.status(), Clock::now()); });
  loop_.run();
  stop();
}

std::unique_ptr<poll::Observer> Daemon::observe(const config::Device& device) {
  auto observers = std::make_unique<poll::Observers>();
  // This one is first because it nulls the counters that cannot be believed.
  observers->add(
      std::make_unique<publish::DevicePublisher>(device, config_.mqtt.base_topic, memory_.memory(), publisher_));
  observers->add(archive::backfill(
      device, {config_.bus_of(device).name, config_.mqtt.base_topic, &memory_.memory(), &publisher_, submitter()}));
  observers->add(std::make_unique<publish::DevicePublisher>(device, config_.mqtt.base_topic, memory_.memory(), pacer_,
                                                            publisher_));
  if (!device.paces.empty() && !pacing_) {
    pacing_.emplace(loop_, publish::Pacer::period,
                    [this] { pacer_.tick(publisher_.status(), Clock::now(), wall_now()); });
  }
  observers->add(announcer_.observe(device, config_.bus_of(device).name));
  if (web_) observers->add(web_->observe(device, config_.bus_of(device)));
  return observers;
}

void Daemon::forget(const config::Device& device, const config::Device* successor) {
  publish::clear_leftovers(config_.mqtt, device, successor, publisher_);
  if (successor == nullptr) announcer_.forget(device.name);
  if (web_) web_->forget(device.name);
}

void Daemon::reload() {
  try {
    apply(load_again_());
  } catch (const BadFile& error) {
    for (const Problem& problem : error.problems()) log::error("{}", problem.text());
    log::error("not reloaded: the config has mistakes, so the old one stays in force");
  }
}

void Daemon::apply(config::Config fresh) {
  for (const std::string& name : config::keep_fixed_settings(config_, fresh)) {
    log::warning("the change of {} needs a restart", name);
  }
  const config::Changes changes = config::compare(config_, fresh);
  const std::vector<poll::Forecast> forecast = poll::forecast(fresh);
  poll::log_warnings(forecast);
  fleet_->release(config_, changes);
  std::size_t changed = 0;
  for (const config::Device* device : changes.leaving) {
    const auto successor = std::ranges::find(changes.arriving, device->name, &config::Device::name);
    forget(*device, successor == changes.arriving.end() ? nullptr : *successor);
    if (successor != changes.arriving.end()) ++changed;
  }
  // Moving a config leaves its devices where they are, so `changes.arriving` still points at them.
  config_ = std::move(fresh);
  fleet_->admit(config_, changes.arriving);
  proxies_.serve(config_.buses);
  log::info("reloaded: {} added, {} changed, {} removed", counted(changes.arriving.size() - changed, "device"), changed,
            changes.leaving.size() - changed);
}

poll::Submit Daemon::submitter() {
  return [this](const std::string& bus, poll::Procedure procedure) {
    loop_.post([this, bus, work = std::make_shared<poll::Procedure>(std::move(procedure))] {
      if (bus::Worker* worker = fleet_->worker(bus))
        worker->post([work](poll::Master& master) { master.submit(std::move(*work)); });
    });
  };
void Daemon::serve_http() {
  if (!config_.http.listen) return;
  web_.emplace(*config_.http.listen, config_.mqtt, loop_,
               web::Service::Sources{.survey = [this](auto receiver) { fleet_->survey(std::move(receiver)); },
                                     .broker = [this] { return publisher_.status(); }});
}

void Daemon::report_health() {
  fleet_->survey([this](bus::Fleet::Survey survey) {
    loop_.post([this, buses = std::move(survey)] {
      publisher_.post({publish::Topics::of_bridge(config_.mqtt.base_topic).health(),
                       health_.json(buses, publisher_.status(), Clock::now(), wall_now()), mqtt::Role::transient});
    });
  });
}

void Daemon::stop() {
  log::info("stopping");
  ServiceManager::stopping();
  exit_after(1900ms);
  fleet_->stop();
  pacer_.stop();
  for (const config::Device& device : config_.devices) {
    publisher_.post(
        {publish::Topics(config_.mqtt.base_topic, device.name).availability(), "offline", mqtt::Role::state});
  }
  memory_.save();
  publisher_.stop();
}

}  // namespace m2m::cli
