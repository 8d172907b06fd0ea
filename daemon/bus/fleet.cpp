#include "bus/fleet.hpp"

#include <atomic>

#include <sys/resource.h>

#include "base/log.hpp"

namespace m2m::bus {
namespace {

constexpr std::size_t pool_size = 2;
// Endpoints share a few ticks: one wake-up serves many, and their replies do not all come at once.
constexpr int ticks = 20;
constexpr Duration tick = config::shortest_interval / ticks;

void ensure_descriptors(std::size_t buses) {
  constexpr rlim_t reserve = 128;
  const rlim_t needed = buses + reserve;
  rlimit limit{};
  if (getrlimit(RLIMIT_NOFILE, &limit) != 0) return;
  limit.rlim_cur = limit.rlim_max;
  setrlimit(RLIMIT_NOFILE, &limit);
  if (limit.rlim_max < needed) {
    log::warning("{} buses need about {} file descriptors, but the limit is {}; raise LimitNOFILE, or ulimit -n", buses,
                 needed, limit.rlim_max);
  }
}

}  // namespace

Fleet::Fleet(const config::Config& config, const MakeObserver& make_observer) {
  ensure_descriptors(config.buses.size());
  std::vector<std::vector<const config::Device*>> devices_on(config.buses.size());
  for (const config::Device& device : config.devices) devices_on[device.bus].push_back(&device);

  const Instant start = Clock::now();
  for (std::size_t i = 0; i < config.buses.size(); ++i) {
    if (devices_on[i].empty()) continue;
    const config::Bus& bus = config.buses[i];
    const Instant origin = start + tick * static_cast<int>(bus.is_serial() ? 0 : endpoints_ / pool_size % ticks);
    Worker& worker = *(workers_[bus.name] = std::make_unique<Worker>(loop_for(bus), bus, config.catalog));
    auto members = std::make_shared<std::vector<std::pair<config::Device, std::unique_ptr<poll::Observer>>>>();
    for (const config::Device* device : devices_on[i]) members->emplace_back(*device, make_observer(*device));
    worker.post([members, origin](poll::Master& master) {
      for (auto& [device, observer] : *members) master.add(std::move(device), std::move(observer), origin);
    });
  }
  for (Loop& loop : loops_) loop.start_thread(std::ranges::count(pool_, &loop) > 0 ? "tcp" : "serial");
}

void Fleet::stop() {
  for (Loop& loop : loops_) loop.stop();
  for (Loop& loop : loops_) loop.join();
}

Loop& Fleet::loop_for(const config::Bus& bus) {
  if (bus.is_serial()) return loops_.emplace_back();
  if (pool_.size() < pool_size) pool_.push_back(&loops_.emplace_back());
  return *pool_[endpoints_++ % pool_size];
}

Worker* Fleet::worker(const std::string& bus) {
  const auto found = workers_.find(bus);
  return found == workers_.end() ? nullptr : found->second.get();
}

void Fleet::survey(std::function<void(Survey)> receiver) {
  struct Shared {
    Survey buses;
    std::atomic<std::size_t> missing;
    std::function<void(Survey)> receiver;
  };
  auto shared = std::make_shared<Shared>();
  shared->buses.resize(workers_.size());
  shared->missing = workers_.size();
  shared->receiver = std::move(receiver);
  std::size_t index = 0;
  for (const auto& entry : workers_) {
    entry.second->post([shared, place = index++](const poll::Master& master) {
      shared->buses[place] = master.status();
      if (--shared->missing == 0) shared->receiver(std::move(shared->buses));
    });
  }
}

}  // namespace m2m::bus
