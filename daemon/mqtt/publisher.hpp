#pragma once

#include <functional>
#include <memory>
#include <string_view>

#include "config/mqtt.hpp"
#include "config/spool.hpp"
#include "mqtt/message.hpp"
#include "mqtt/status.hpp"

namespace m2m::mqtt {

// The daemon's side of the broker: connects and reconnects, owns BASE/bridge/availability, and spools.
class Publisher final : public Sink {
 public:
  // Runs on the publisher's thread, so it must not wait. It may post. A payload is cut at 64 KiB.
  using Handler = std::function<void(std::string_view topic, std::string_view payload, bool retained)>;

  // Starts threads and changes the environment: block signals first, and start the workers afterwards.
  // The caller holds the store::StateDir.
  Publisher(const config::Mqtt& settings, const config::Spool& spool, const std::string& state_dir);
  ~Publisher() override;
  Publisher(const Publisher&) = delete;
  Publisher& operator=(const Publisher&) = delete;

  // Before start(). Renewed on every connect, before the state topics are sent.
  void subscribe(std::string filter, Handler handler);
  void start();
  // Sends what was posted and says "offline". Returns within 1.5 s, with whatever is unacknowledged in the spool.
  void stop();

  // From any thread.
  void post(Message message) override;
  Status status() const;

 private:
  class Engine;

  std::unique_ptr<Engine> engine_;
};

}  // namespace m2m::mqtt
