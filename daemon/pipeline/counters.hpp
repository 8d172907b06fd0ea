#pragma once

#include "base/backoff.hpp"
#include "base/rate_limiter.hpp"
#include "pipeline/reading.hpp"
#include "pipeline/state_store.hpp"

namespace m2m::pipeline {

// The stage that guards all counters of one device. A doubtful sample becomes null. An accepted reset or leap causes an
// event.
class CounterStage {
 public:
  CounterStage(std::string device, const plan::Profile& profile, DeviceStateStore& store);

  void apply(Draft& draft, Events& events);
  // Returns true if a doubtful counter makes it time to read the meter's identity again.
  bool take_identity_request() { return std::exchange(needs_identity_, false); }

  // Expectations are stored, so they also cover a counter that is next read after a restart, or once its group is
  // turned on. After a reset command, the next fall of these counters is accepted at once.
  void expect_reset(const Strings& keys, Instant now);
  // After a swap, the next value of every counter is accepted at once.
  void expect_new_meter(Instant now);
  // After a change of ct_ratio, vt_ratio or reversed, the same holds for every energy counter.
  void expect_new_correction(const model::Vocabulary& vocabulary);

 private:
  struct Counter {
    const plan::GroupProfile* group;
    std::size_t point;
    CounterGuard guard;
    std::string expected_cause;  // empty unless a change is expected
    std::optional<Instant> expected_since;
    bool awaits_late_reset = false;  // a good sample since the reset command has shown no fall
    Instant heard_at{};              // of the sample that was judged last, on a passive bus

    Duration waited_until(Instant now) const { return expected_since ? now - *expected_since : Duration::max(); }
    const std::string& key() const { return group->points[point]->key; }
  };

  void expect(const std::string& key, const char* cause, Instant now);
  void judge(Counter& counter, Draft& draft, Events& events);
  CounterGuard::Verdict verdict_for(Counter& counter, double value, const Draft& draft);
  void note_doubt(bool is_new, Instant now);

  std::string device_;
  DeviceStateStore& store_;
  std::vector<Counter> counters_;
  RateLimiter log_limit_{3, 24h};

  bool needs_identity_ = false;
  Instant identity_read_at_ = Instant::min();
  Instant identity_due_ = Instant::min();
  Backoff identity_backoff_{5s, 5min};
};

}  // namespace m2m::pipeline
