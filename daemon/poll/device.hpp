#pragma once

#include "config/device.hpp"
#include "pipeline/pipeline.hpp"
#include "poll/device_log.hpp"
#include "poll/group_poll.hpp"
#include "poll/health.hpp"
#include "poll/probe_requests.hpp"

namespace m2m::poll {

// Why a device's model is checked.
enum class ModelCheck {
  on_arrival,   // the device has come online, or its driver has changed
  after_doubt,  // a doubtful counter, event or refusal suggests that the meter was swapped
};

// A device on a bus: turns the outcomes of its requests into readings and availability.
class Device {
 public:
  Device(config::Device settings, const plan::BusTiming& timing, Instant origin, pipeline::Pipeline pipeline);

  const config::Device& settings() const { return settings_; }
  std::uint8_t unit() const { return settings_.slave_id; }
  // Whether the device must be asked for its model, or for its chain, before it can be polled.
  bool learns_model() const { return !settings_.model || settings_.model->chain; }
  // Null until the model has been learnt.
  const std::shared_ptr<const plan::Profile>& profile() const { return pipeline_.state().profile; }
  State state() const { return health_.state(); }
  bool is_known_offline() const { return pipeline_.state().online == false; }
  bool was_never_asked() const { return !pipeline_.state().online.has_value(); }
  DeviceStatus status() const;

  // The groups that may be read now: none while the device does not answer.
  std::span<GroupPoll> polls();
  // Returns the group's next request. Null means that the round needed no request and has ended.
  const modbus::Request* next_request(GroupPoll& poll, Instant now);
  void take(GroupPoll& poll, const Outcome& outcome, Instant now);
  // The writes that put page selectors back, if the device is no longer polled from now on.
  std::vector<FinalWrite> selector_restores() const;
  // Reads the group of this key soon, if it is polled at all.
  void refresh(std::string_view key, Instant now);

  // A probe is one request that tests whether a suspect, offline or refusing device gives values.
  Instant probe_due() const { return awaits_model_ ? never : health_.probe_due(); }
  const modbus::Request& probe_request() const;
  void take_probe(const Outcome& outcome, Instant now);

  // Returns a reason once each time the device needs a model check. If it learns its model on arrival, set_model() or
  // set_unidentified() must follow.
  std::optional<ModelCheck> take_model_check() { return std::exchange(model_check_, std::nullopt); }
  void set_model(const std::shared_ptr<const model::Model>& model, Instant now);
  void set_unidentified(const std::string& cause, Duration pause, Instant now);
  // `text` says that the meter identifies itself as another model, or is empty. While it does, the check is repeated.
  void set_contradiction(std::string text, Instant now);
  void identify_again() { model_check_ = ModelCheck::on_arrival; }
  pipeline::Pipeline& pipeline() { return pipeline_; }
  DeviceLog& log() { return log_; }

 private:
  void prepare(const std::shared_ptr<const model::Model>& model);
  void take_restore(SelectorKeeper& keeper, const Outcome& outcome, Instant now);
  void replied(bool with_values, Instant now);
  void refused_probe(const Outcome& outcome, Instant now);
  void count_error(const std::string& error);
  void end_all_rounds(Instant now);
  void read_identity_again(Instant now);
  void failed(const Outcome& outcome, Instant now);
  void went_offline(std::string_view cause, Instant now);
  void end_round(GroupPoll& poll, Instant now);

  config::Device settings_;
  plan::BusTiming timing_;
  Instant origin_;
  pipeline::Pipeline pipeline_;
  std::vector<GroupPoll> polls_;
  Health health_;
  DeviceLog log_;
  DeviceStatus status_;

  ProbeRequests probes_;
  bool awaits_model_ = false;
  std::optional<ModelCheck> model_check_;
  Instant recheck_due_ = never;
};

}  // namespace m2m::poll
