#pragma once

#include <optional>

#include "simulator/signal.hpp"

namespace m2m::simulator {

// How a counter, or a balance of two, follows from a circuit.
class Counter {
 public:
  // Empty if the point is neither.
  static std::optional<Counter> of(const model::Point& point, const Signal& signal);

  // `since` is the last reset, or 0.
  double value(const Circuit& circuit, const Signal& signal, Age since, Age age) const;

 private:
  enum class Direction : std::uint8_t { with_load, against_load, balance };

  double Flow::*flow_ = nullptr;  // null if it counts something other than energy
  Direction direction_ = Direction::with_load;
  double step_ = 1;
  Age step_time_ = 1;
};

}  // namespace m2m::simulator
