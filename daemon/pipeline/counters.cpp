#include "pipeline/counters.hpp"

#include <charconv>

#include "base/log.hpp"

namespace m2m::pipeline {
namespace {

using Verdict = CounterGuard::Verdict;

// Prefixes of marks in the state store. A counter's key follows.
constexpr const char* expected_mark = "_expected:";
constexpr const char* leap_mark = "_leap:";

constexpr const char* reset_cause = "command";
constexpr const char* swap_cause = "new_meter";
constexpr const char* correction_cause = "config";

// A meter may carry a reset out some time after it has confirmed the write.
constexpr Duration max_reset_delay = 1min;
constexpr Duration min_identity_pause = 5s;

// A reset command explains only a fall.
bool explains_any_change(const std::string& cause) {
  return cause == swap_cause || cause == correction_cause;
}

double resolution_of(const model::Point& point) {
  const model::Format& format = *point.format;
  if (format.type.encoding == model::Encoding::ieee754) return 0;
  return std::abs((format.scale * format.correction).to_double());
}

}  // namespace

CounterStage::CounterStage(std::string device, const plan::Profile& profile, DeviceStateStore& store)
    : device_(std::move(device)), store_(store) {
  StoredDevice stored = store.load(device_);
  for (const plan::GroupProfile& group : profile.groups) {
    for (std::size_t i = 0; i < group.points.size(); ++i) {
      const model::Point& point = *group.points[i];
      if (point.kind != model::Kind::counter) continue;
      const auto found = stored.baselines.find(point.key);
      CounterGuard guard(resolution_of(point),
                         found == stored.baselines.end() ? std::nullopt : std::optional(found->second));
      const std::string& leap = stored.marks[leap_mark + point.key];
      if (double value = 0;
          guard.baseline() && std::from_chars(leap.data(), leap.data() + leap.size(), value).ec == std::errc{})
        guard.restore_doubted_leap(value);
      counters_.push_back({&group, i, guard, stored.marks[expected_mark + point.key], std::nullopt});
    }
  }
}

void CounterStage::apply(Draft& draft, Events& events) {
  for (Counter& counter : counters_) {
    if (counter.group == draft.group.get()) judge(counter, draft, events);
  }
}

void CounterStage::expect_reset(const Strings& keys, Instant now) {
  const StoredDevice stored = store_.load(device_);
  for (const std::string& key : keys) {
    // A swap that is still to be accepted covers the reset too.
    const auto expected = stored.marks.find(expected_mark + key);
    const bool awaits_swap = expected != stored.marks.end() && explains_any_change(expected->second);
    if (stored.baselines.contains(key) && !awaits_swap) expect(key, reset_cause, now);
  }
}

void CounterStage::expect_new_meter(Instant now) {
  for (const auto& entry : store_.load(device_).baselines) expect(entry.first, swap_cause, now);
}

void CounterStage::expect_new_correction(const model::Vocabulary& vocabulary) {
  for (const auto& entry : store_.load(device_).baselines) {
    const auto meaning = vocabulary.resolve(entry.first);
    if (meaning && model::is_energy_unit(meaning->unit)) expect(entry.first, correction_cause, Instant{});
  }
}

void CounterStage::expect(const std::string& key, const char* cause, Instant now) {
  store_.set(device_, expected_mark + key, cause);
  const auto counter = std::ranges::find(counters_, key, &Counter::key);
  if (counter == counters_.end()) return;
  counter->expected_cause = cause;
  counter->expected_since = now;
  counter->awaits_late_reset = false;
}

Verdict CounterStage::verdict_for(Counter& counter, double value, const Draft& draft) {
  // A poll that began before the swap or the reset may hold a value from before it.
  if (counter.expected_cause.empty() || counter.waited_until(draft.started_at) < 0s)
    return counter.guard.judge(value, draft.answered_at, draft.time);

  const bool fell = counter.guard.baseline() && value < counter.guard.baseline()->value;
  const bool is_expected = fell || explains_any_change(counter.expected_cause);
  const Verdict verdict = is_expected ? counter.guard.force(value, draft.answered_at, draft.time)
                                      : counter.guard.judge(value, draft.answered_at, draft.time);
  if (verdict == Verdict::doubtful) return verdict;
  // The stored mark has no time, so it would let a false zero pass after a restart, however much later.
  if (!counter.awaits_late_reset) store_.set(device_, expected_mark + counter.key(), "");
  counter.awaits_late_reset = !is_expected;
  if (is_expected) counter.expected_cause.clear();
  return verdict;
}

void CounterStage::judge(Counter& counter, Draft& draft, Events& events) {
  using Save = DeviceStateStore::Save;
  model::Value& value = draft.values[counter.point];
  const auto number = model::to_number(value);
  if (!number) return;
  // A sample that is repeated keeps its verdict. Judged again, it would confirm itself, or pass for a counter at rest.
  if (!draft.heard_at.empty() &&
      std::exchange(counter.heard_at, draft.heard_at[counter.point]) == draft.heard_at[counter.point]) {
    if (counter.guard.has_doubt()) value = {};
    return;
  }
  if (const model::Point& point = *draft.group->points[counter.point]; point.formula() != nullptr) {
    const double step = model::resolution_of(*point.formula(), formula_inputs(draft, counter.point));
    counter.guard.set_resolution(step * resolution_of(point));
  }
  const CounterGuard before = counter.guard;
  if (counter.awaits_late_reset && counter.waited_until(draft.started_at) >= max_reset_delay)
    counter.expected_cause.clear();
  const std::string expected_cause = counter.expected_cause;
  const Verdict verdict = verdict_for(counter, *number, draft);
  if (const auto leap = counter.guard.doubted_leap(); leap != before.doubted_leap())
    store_.set(device_, leap_mark + counter.key(), leap ? fmt::format("{}", *leap) : "", Save::routine);

  if (verdict == Verdict::doubtful) {
    note_doubt(counter.guard.has_new_doubt(), draft.answered_at);
    if (!before.has_doubt() && log_limit_.allows(draft.answered_at)) {
      log::warning(
          "{}: {} reads {} after {:.10g}; it is null until it returns, or {}", device_, counter.key(),
          model::to_json(value), before.baseline()->value,
          *number < before.baseline()->value ? "counts up from there for 3 minutes" : "stays there for 3 minutes");
    }
    value = {};
    return;
  }
  const bool is_routine = before.baseline() && verdict == Verdict::good;
  store_.set(device_, counter.key(), *counter.guard.baseline(), is_routine ? Save::routine : Save::prompt);
  if (verdict == Verdict::good) return;

  const double previous = before.baseline()->value;
  const model::Value from =
      std::holds_alternative<float>(value) ? model::Value(static_cast<float>(previous)) : previous;
  const bool is_explained =
      explains_any_change(expected_cause) || (!expected_cause.empty() && verdict == Verdict::reset);
  events.push_back({draft.time,
                    verdict == Verdict::reset ? "counter_reset" : "counter_leap",
                    counter.key(),
                    {{"from", from}, {"to", value}, {"cause", is_explained ? expected_cause : "lasted"}}});
}

// The meter may have been swapped between two polls. A meter that is booting has no serial number yet, so the identity
// is read again, ever more rarely, for as long as the doubt lasts.
void CounterStage::note_doubt(bool is_new, Instant now) {
  if (is_new) {
    identity_backoff_.reset();
    identity_due_ = identity_read_at_ + min_identity_pause;
  }
  if (now < identity_due_) return;
  needs_identity_ = true;
  identity_read_at_ = now;
  identity_due_ = now + identity_backoff_.next();
}

}  // namespace m2m::pipeline
