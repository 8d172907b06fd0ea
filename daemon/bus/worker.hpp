#pragma once

#include <functional>
#include <memory>

#include "bus/loop.hpp"
#include "poll/master.hpp"

namespace m2m::bus {

// Carries out a Master's actions on its serial port or TCP connection. Destroy it only while its loop is not running.
class Worker {
 public:
  Worker(Loop& loop, const config::Bus& bus, std::shared_ptr<const model::Catalog> catalog);
  ~Worker();

  // Runs the job on the bus's thread. Any thread may call this.
  void post(std::function<void(poll::Master&)> job);

 private:
  class Pump;

  Loop& loop_;
  std::unique_ptr<Pump> pump_;
};

}  // namespace m2m::bus
