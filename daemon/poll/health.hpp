#pragma once

#include <algorithm>

#include "base/backoff.hpp"
#include "poll/recovery.hpp"
#include "poll/status.hpp"

namespace m2m::poll {

// Tracks whether a device gives values, and when to probe a device that does not.
class Health {
 public:
  // A device that has answered only with exceptions for this long is probed, to see whether anything still works.
  static constexpr Duration max_refusal_time = 10s;
  static constexpr Duration refused_probe_pause = 250ms;
  // On a line that loses requests, probing every group takes too long for the promise of being offline within 30 s.
  static constexpr Duration max_probing_time = 11s;

  State state() const { return state_; }
  // Returns `never` unless the device is suspect, offline or refusing.
  Instant probe_due() const { return probe_due_; }
  // The probes in a row that got an exception.
  unsigned refused_probes() const { return refused_probes_; }

  // Whether the device has given only exceptions for so long that it must go offline, however few probes got through.
  bool has_refused_too_long(Instant now) const { return refusing_since_ <= now - max_refusal_time - max_probing_time; }

  // The device has replied, if only with an exception.
  void replied() {
    state_ = State::online;
    probe_due_ = refusal_check_due_;
    backoff_.reset();
  }
  void gave_values() {
    refusing_since_ = refusal_check_due_ = never;
    refused_probes_ = 0;
    replied();
  }
  // The device has refused a read that it should be able to answer. Call replied() afterwards.
  void refused(Instant now) {
    refusing_since_ = std::min(refusing_since_, now);
    refusal_check_due_ = std::min(refusal_check_due_, now + max_refusal_time);
  }

  void refused_probe(Instant now) {
    // A device that was silent is back, so it may give values soon.
    if (refused_probes_++ == 0) backoff_.reset();
    if (state_ == State::offline) return back_off(now);
    refused(now);
    refusal_check_due_ = std::max(refusal_check_due_, now + refused_probe_pause);
    replied();
  }

  void failed(const Outcome& outcome, Instant now) {
    if (state_ != State::online || has_refused_too_long(now)) return back_off(now);
    state_ = State::suspect;
    probe_due_ = now + retry_pause(outcome);
  }

  void back_off(Instant now) { set_offline(now + backoff_.next()); }
  void set_offline(Instant probe_due) {
    state_ = State::offline;
    probe_due_ = probe_due;
  }

 private:
  State state_ = State::unknown;
  Instant probe_due_ = never;
  Instant refusing_since_ = never;
  Instant refusal_check_due_ = never;
  unsigned refused_probes_ = 0;
  Backoff backoff_{1s, 15s};
};

}  // namespace m2m::poll
