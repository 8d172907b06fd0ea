#pragma once

#include <list>
#include <map>

#include "bus/worker.hpp"
#include "config/config.hpp"

namespace m2m::bus {

// The workers of all buses: a thread for each serial line, and one small pool for the TCP endpoints.
class Fleet {
 public:
  using MakeObserver = std::function<std::unique_ptr<poll::Observer>(const config::Device&)>;
  using Survey = std::vector<poll::BusStatus>;

  // Starts polling. Observers are made on the calling thread.
  Fleet(const config::Config& config, const MakeObserver& make_observer);
  ~Fleet() { stop(); }

  // No observer is called after this.
  void stop();
  // Null for a bus without devices.
  Worker* worker(const std::string& bus);
  // Asks every worker. The receiver runs on the thread of the last to answer, so a stuck worker means no call.
  void survey(std::function<void(Survey)> receiver);

 private:
  Loop& loop_for(const config::Bus& bus);

  std::list<Loop> loops_;
  std::vector<Loop*> pool_;
  std::size_t endpoints_ = 0;
  std::map<std::string, std::unique_ptr<Worker>> workers_;
};

}  // namespace m2m::bus
