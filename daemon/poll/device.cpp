#include "poll/device.hpp"

#include <fmt/core.h>

#include "poll/identify.hpp"

namespace m2m::poll {
namespace {

// With the pause between them, this many probes take 10 s, however many groups are polled.
constexpr std::size_t max_refused_probes = 40;
// Keeps a meter whose replies contradict its own chain from filling the bus with walks.
constexpr Duration pause_after_moved_chain = 200ms;
// The right meter may replace a wrong one without ever seeming offline.
constexpr Duration recheck_period = 5min;

}  // namespace

Device::Device(config::Device settings, const plan::BusTiming& timing, Instant origin, pipeline::Pipeline pipeline)
    : settings_(std::move(settings)),
      timing_(timing),
      origin_(origin),
      pipeline_(std::move(pipeline)),
      log_(settings_.name) {
  if (learns_model()) {
    health_.set_offline(origin);
  } else {
    prepare(settings_.model);
  }
}

void Device::prepare(const std::shared_ptr<const model::Model>& model) {
  polls_.clear();

  pipeline_.set_profile(plan::profile_for(model, settings_.selection, timing_));
  probes_.reset(*profile());
  log_.forget_failed_reads();
  for (const plan::GroupProfile& group : profile()->groups) polls_.emplace_back(*profile(), group, origin_);
}

DeviceStatus Device::status() const {
  DeviceStatus status = status_;
  status.name = settings_.name;
  status.model = profile() ? profile()->model->name : "";
  status.state = was_never_asked() ? State::unknown : state();
  return status;
}

std::span<GroupPoll> Device::polls() {
  return state() == State::online || state() == State::unknown ? std::span(polls_) : std::span<GroupPoll>{};
}

const modbus::Request* Device::next_request(GroupPoll& poll, Instant now) {
  if (poll.is_restoring()) return &poll.keeper()->request();
  if (!poll.in_round()) status_.skipped += poll.start_round(now);
  if (poll.has_read()) return &poll.request();
  end_round(poll, now);
  return nullptr;
}

void Device::take(GroupPoll& poll, const Outcome& outcome, Instant now) {
  if (poll.is_restoring()) return take_restore(*poll.keeper(), outcome, now);
  const Recovery recovery = recovery_for(outcome);
  if (const model::Model& model = *profile()->model; model.chain) {
    if (outcome.ok() && contradicts(model.layout, poll.request(), outcome.data()))
      return set_unidentified("its chain of registers has changed", pause_after_moved_chain, now);
    // The chain may have become shorter.
    if (is_unsupported(recovery) && poll.has_answered() && !model_check_) model_check_ = ModelCheck::after_doubt;
  }
  if (outcome.ok()) {
    probes_.worked(poll.read().request, false);
    if (!poll.is_selecting()) log_.read_worked(poll);
    status_.latency = status_.latency ? *status_.latency + (outcome.latency - *status_.latency) / 8 : outcome.latency;
  } else if (!is_unsupported(recovery)) {
    if (recovery != Recovery::unreachable) count_error(outcome.error);
    if (!poll.is_retry()) pipeline_.report_failed_read(poll.group(), outcome.error);
    if (!poll.is_retry() && !poll.will_repeat(outcome)) log_.read_failed(poll, outcome);
  }
  // A meter that lacks an optional value refuses it for ever, which says nothing about its health.
  const bool lacks_value = is_unsupported(recovery) && probes_.has_worked() && !poll.has_answered();
  poll.take(outcome, now);
  if (recovery == Recovery::unreachable) return failed(outcome, now);
  if (!outcome.ok() && !lacks_value) {
    if (health_.has_refused_too_long(now)) return refused_probe(outcome, now);
    health_.refused(now);
  }
  replied(outcome.ok(), now);
  if (!poll.has_read()) end_round(poll, now);
}

void Device::take_restore(SelectorKeeper& keeper, const Outcome& outcome, Instant now) {
  if (const auto warning = keeper.take_restore(outcome, now)) log_.warn_once(*warning);
  if (recovery_for(outcome) == Recovery::unreachable) return failed(outcome, now);
  if (!outcome.ok()) count_error(outcome.error);
}

std::vector<FinalWrite> Device::selector_restores() const {
  std::vector<FinalWrite> restores;
  for (const GroupPoll& poll : polls_) {
    if (poll.keeper() != nullptr && poll.keeper()->holds_value())
      restores.push_back(poll.keeper()->final_write(settings_.name, unit()));
  }
  return restores;
}

void Device::refresh(std::string_view key, Instant now) {
  for (GroupPoll& poll : polls_) {
    if (std::ranges::count(poll.group().points, key, &model::Point::key) > 0) poll.refresh(now);
  }
}

void Device::end_round(GroupPoll& poll, Instant now) {
  GroupPoll::Result result = poll.end_round(now);
  for (const AdaptivePlan::MissingKeys& entry : result.missing) log_.missing_keys(poll.group().name, entry);
  if (result.registers) {
    ++status_.readings;
    pipeline_.process({.group = {profile(), &poll.group()},
                       .time = wall_time_of(poll.answered_at()),
                       .answered_at = poll.answered_at(),
                       .registers = std::move(*result.registers),
                       .started_at = poll.started_at()});
  }
  if (poll.group().is_info() && !poll.is_retry()) poll.repeat_if_lacking(pipeline_.has_blank_serial_number(), now);
  if (pipeline_.take_identity_request()) read_identity_again(now);
  if (now >= recheck_due_ && !model_check_) {
    recheck_due_ = now + recheck_period;
    model_check_ = ModelCheck::after_doubt;
  }
}

void Device::read_identity_again(Instant now) {
  for (GroupPoll& poll : polls_) {
    if (poll.group().is_info()) poll.refresh(now);
  }
  if (!model_check_ && !profile()->model->identity.empty()) model_check_ = ModelCheck::after_doubt;
}

const modbus::Request& Device::probe_request() const {
  if (!learns_model() || state() != State::offline) return probes_.current();
  return settings_.model ? settings_.model->chain->marker_reads.front() : presence_request();
}

void Device::take_probe(const Outcome& outcome, Instant now) {
  const bool is_unreachable = recovery_for(outcome) == Recovery::unreachable;
  if (learns_model() && state() == State::offline && !is_unreachable) {
    // The device may have been replaced or set up anew while it was offline.
    awaits_model_ = true;
    return identify_again();
  }
  if (outcome.ok()) {
    probes_.worked(probes_.current(), true);
    log_.probe_worked();
    return replied(true, now);
  }
  probes_.failed();
  is_unreachable ? failed(outcome, now) : refused_probe(outcome, now);
}

void Device::refused_probe(const Outcome& outcome, Instant now) {
  const char* remedy = is_unsupported(recovery_for(outcome)) ? "check model and slave_id"
                                                             : "check the meter's state, and its login if it has one";
  const std::string cause = fmt::format("the meter answers every request with {}; {}", outcome.error, remedy);
  health_.refused_probe(now);
  const bool all_refused = health_.refused_probes() >= std::min(probes_.cycle_length(), max_refused_probes);
  if (state() != State::offline && !all_refused && !health_.has_refused_too_long(now)) return;
  count_error(cause);
  if (state() != State::offline) {
    end_all_rounds(now);
    health_.back_off(now);
  }
  went_offline(cause, now);
  if (all_refused) log_.offline_cause_is(cause);
}

void Device::set_model(const std::shared_ptr<const model::Model>& model, Instant now) {
  awaits_model_ = false;
  const auto version = [](const model::Model& of) { return std::tie(of.name, of.digest, of.layout); };
  if (!profile() || version(*profile()->model) != version(*model)) {
    prepare(model);
    // Makes replied() treat the device as newly online even if it was online, so that the new groups are started.
    health_.set_offline(now);
  }
  // A check that confirms the model of a working device changes nothing.
  if (state() == State::offline) replied(true, now);
}

void Device::set_contradiction(std::string text, Instant now) {
  recheck_due_ = text.empty() ? never : now + recheck_period;
  status_.contradiction = std::move(text);
}

void Device::set_unidentified(const std::string& cause, Duration pause, Instant now) {
  awaits_model_ = false;
  end_all_rounds(now);
  health_.set_offline(now + pause);
  if (std::exchange(status_.last_error, cause) != cause && is_known_offline()) log_.warn_once(cause);
  went_offline(cause, now);
}

void Device::replied(bool with_values, Instant now) {
  const State before = state();
  with_values ? health_.gave_values() : health_.replied();
  if (before == State::online || before == State::suspect) return;
  if (settings_.model && !settings_.model->identity.empty()) identify_again();
  for (GroupPoll& poll : polls_) poll.on_online(now, before == State::offline);
  log_.online(profile()->model->name, now);
  pipeline_.set_online(true);
}

void Device::failed(const Outcome& outcome, Instant now) {
  count_error(outcome.error);
  end_all_rounds(now);
  health_.failed(outcome, now);
  if (state() == State::offline) went_offline(outcome.error, now);
}

// The values of a round in progress would be stale by the time the device answers again.
void Device::end_all_rounds(Instant now) {
  for (GroupPoll& poll : polls_) {
    if (poll.in_round()) end_round(poll, now);
  }
}

void Device::count_error(const std::string& error) {
  ++status_.errors;
  status_.last_error = error;
}

void Device::went_offline(std::string_view cause, Instant now) {
  pipeline_.set_online(false, cause);
  log_.offline(cause, now);
}

}  // namespace m2m::poll
