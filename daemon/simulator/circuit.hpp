#pragma once

#include <array>
#include <complex>
#include <cstdint>

#include "base/time.hpp"

// The installation behind a meter. It keeps no state: every value is a function of a seed and the wall clock, so
// counters go on where they were after a restart.
namespace m2m::simulator {

// Seconds since the simulated meters were installed.
using Age = double;
constexpr WallTime installation = std::chrono::sys_days(std::chrono::year(2025) / 1 / 1);
Age age_at(WallTime time);

// Power in W, var and VA, or energy in Wh, varh and VAh.
struct Flow {
  double active = 0;
  double reactive = 0;
  double apparent = 0;

  Flow& operator+=(const Flow& other);
};

struct Wave {
  double rms = 0;
  double thd = 0;    // relative to the fundamental
  double angle = 0;  // of the fundamental, in radians

  double fundamental() const;
  std::complex<double> phasor() const { return std::polar(fundamental(), angle); }
};

// What is measured in one place.
struct Probe {
  Wave voltage;
  Wave current;
  Flow power;
  double fundamental_apparent = 0;
};

struct Place {
  enum class Kind : std::uint8_t {
    whole,    // the three phases together
    branch,   // phases and further inputs from 0, channels from first_channel
    between,  // a phase and the next
    neutral,
    sum,  // `count` branches
    leak,
  };
  static constexpr unsigned first_channel = 30;

  Kind kind = Kind::whole;
  unsigned index = 0;
  unsigned count = 1;
};

struct Circuit {
  static constexpr Age period = 60;  // of every change

  std::uint64_t seed = 0;
  bool still = false;

  // From -1 to 1, with a phase of its own for each salt.
  double swing(std::uint64_t salt, Age age) const;
  // Since the installation.
  Flow energy(Place place, Age age) const;
};

// A circuit at one moment.
class Snapshot {
 public:
  Snapshot(const Circuit& circuit, Age age);

  const Circuit& circuit() const { return circuit_; }
  Age age() const { return age_; }
  double frequency() const;
  Probe probe(Place place) const;
  // The zero, positive or negative sequence, for `order` 0, 1 or 2.
  double sequence(Wave Probe::*wave, unsigned order) const;

 private:
  Probe branch(unsigned index) const;
  Probe sum(unsigned first, unsigned count) const;

  Circuit circuit_;
  Age age_;
  std::array<Probe, 3> phases_;
};

}  // namespace m2m::simulator
