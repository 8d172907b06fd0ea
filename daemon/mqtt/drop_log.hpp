#pragma once

#include "mqtt/status.hpp"

namespace m2m::mqtt {

// Logs the first drop of each cause at once, and the later ones as rare sums.
class DropLog {
 public:
  static constexpr Duration interval = 1h;

  void update(const Drops& drops, Instant now);
  // Logs what is still unsaid.
  void finish(const Drops& drops) { update(drops, never - interval); }

 private:
  Drops logged_;
  std::array<Instant, drop_words.size()> quiet_until_{};
};

}  // namespace m2m::mqtt
