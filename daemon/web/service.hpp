#pragma once

#include "bus/fleet.hpp"
#include "bus/wakers.hpp"
#include "web/routes.hpp"
#include "web/server.hpp"

namespace m2m::web {

// The status page, /metrics and /healthz, on a thread of their own. Call it from the main loop's thread, and let it
// outlive the workers.
class Service {
 public:
  struct Sources {
    std::function<void(std::function<void(bus::Fleet::Survey)>)> survey;  // called on the main loop
    std::function<mqtt::Status()> broker;                                 // called on the server's thread
  };

  // Throws if it cannot listen.
  Service(const config::Listen& listen, const config::Mqtt& mqtt, bus::Loop& main_loop, Sources sources);
  ~Service();

  // Replaces what is known of a device of that name.
  std::unique_ptr<poll::Observer> observe(const config::Device& device, const config::Bus& bus);
  void forget(const std::string& device);

 private:
  void survey();

  Sources sources_;
  Board board_;
  Routes routes_;
  bus::Loop loop_;
  Server server_;
  std::weak_ptr<void> survey_under_way_;
  bus::Ticker surveys_;
};

}  // namespace m2m::web
