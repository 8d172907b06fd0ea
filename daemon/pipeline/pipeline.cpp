#include "pipeline/pipeline.hpp"

#include <utility>

#include "base/log.hpp"
#include "model/raw.hpp"

namespace m2m::pipeline {
namespace {

constexpr const char* scaling_mark = "_scaling";
constexpr const char* correction_mark = "_correction";

using IdentityField = std::pair<std::string_view, std::string DeviceState::*>;
constexpr std::array<IdentityField, 3> identity_fields{{{serial_number_key, &DeviceState::serial_number},
                                                        {"firmware", &DeviceState::firmware},
                                                        {"hardware", &DeviceState::hardware}}};

// A meter that is starting may show all zeros or all ones in place of its serial number.
bool is_blank(const Draft& draft, std::size_t point, std::string_view serial_number) {
  // As text, ones take many forms, so the registers are tested too.
  const Registers::Reply reply = draft.registers.reply_for(point);
  const modbus::ByteView bytes = model::bytes_of(*draft.group->points[point], reply.data, reply.start);
  if (!bytes.empty() && std::ranges::all_of(bytes, [](std::uint8_t byte) { return byte == 0xFF; })) return true;
  return serial_number.find_first_not_of("0-. ") == std::string::npos ||
         serial_number.find_first_not_of("F-. ") == std::string::npos || serial_number == "65535" ||
         serial_number == "4294967295" || serial_number == "18446744073709551615";
}

}  // namespace

void Pipeline::process(Draft draft) {
  Events events;
  decode(draft);
  correct(draft);
  track_identity(draft);
  if (checks_) {
    checks_->counters.apply(draft, events);
    checks_->alarms.apply(draft, events);
    checks_->physics.apply(draft, *state_.profile->model, device_);
  }
  const Reading reading(std::move(draft));
  for (const auto& consumer : consumers_) {
    consumer->before_reading(events);
    consumer->on_reading(reading);
    for (const Event& event : events) consumer->on_event(state_, event);
  }
}

void Pipeline::set_profile(std::shared_ptr<const plan::Profile> profile) {
  state_ = {std::move(profile), state_.online, state_.offline_cause};
  has_blank_serial_number_ = false;
  if (store_ != nullptr) {
    // Stored state is discarded when the device's name now stands for another model or feeder.
    const model::Model& model = *state_.profile->model;
    const std::string scaling =
        model.address_shift ? fmt::format("{} {}", model.name, *model.address_shift) : model.name;
    if (store_->load(device_).marks[scaling_mark] != scaling) {
      store_->forget(device_);
      store_->set(device_, scaling_mark, scaling);
    }
    checks_.emplace(Checks{{device_, *state_.profile, *store_}, {device_, *store_}, {}});
    detect_new_correction();
  }
  notify(Change::model);
}

void Pipeline::set_online(bool online, std::string_view offline_cause) {
  state_.offline_cause = offline_cause;
  if (std::exchange(state_.online, online) != online) notify(Change::availability);
}

void Pipeline::track_identity(Draft& draft) {
  for (std::size_t i = 0; i < draft.values.size(); ++i) {
    const model::Point& point = *draft.group->points[i];
    if (point.kind != model::Kind::text) continue;
    // The model's name is the one point without a register.
    if (!point.format) draft.values[i] = state_.profile->model->title;
    const auto* field = std::ranges::find(identity_fields, point.key, &IdentityField::first);
    const auto* text = std::get_if<std::string>(&draft.values[i]);
    if (field == identity_fields.end()) continue;
    const bool is_serial_number = field->second == &DeviceState::serial_number;
    if (is_serial_number) has_blank_serial_number_ = text != nullptr && is_blank(draft, i, *text);
    if (text == nullptr || *text == state_.*field->second || (is_serial_number && has_blank_serial_number_)) continue;
    state_.*field->second = *text;
    if (is_serial_number && checks_) detect_swap(draft.answered_at);
    notify(Change::identity);
  }
}

// The stored serial number also reveals a swap while the daemon was stopped.
void Pipeline::detect_swap(Instant now) {
  const std::string before = store_->load(device_).marks[serial_number_key];
  if (before == state_.serial_number) return;
  store_->set(device_, serial_number_key, state_.serial_number);
  if (before.empty()) return;
  log::info("{}: the serial number has changed from {} to {}, so its counters start anew", device_, before,
            state_.serial_number);
  checks_->counters.expect_new_meter(now);
  checks_->alarms.forget_voltage_events(now);
  notify(Change::swap);
}

void Pipeline::detect_new_correction() {
  const model::Correction& correction = state_.profile->selection.correction;
  const std::string mark = correction == model::Correction{}
                               ? ""
                               : fmt::format("{} {}", correction.ct_ratio * correction.vt_ratio, correction.reversed);
  if (store_->load(device_).marks[correction_mark] == mark) return;
  store_->set(device_, correction_mark, mark);
  checks_->counters.expect_new_correction(*state_.profile->model->vocabulary);
}

void Pipeline::report_failed_read(const plan::GroupProfile& group, const std::string& error) const {
  for (const auto& consumer : consumers_) consumer->on_failed_read(group, error);
}

void Pipeline::expect_reset(const Strings& keys, Instant now) {
  if (!checks_) return;
  Strings published = keys;
  if (state_.profile->selection.correction.reversed) {
    for (std::string& key : published) key = model::reversed_key(*state_.profile->model->vocabulary, key);
  }
  checks_->counters.expect_reset(published, now);
}

bool Pipeline::take_identity_request() {
  if (!checks_) return false;
  const bool for_counter = checks_->counters.take_identity_request();
  return checks_->alarms.take_identity_request() || for_counter;
}

void Pipeline::retire() {
  store_ = nullptr;
  checks_.reset();
  consumers_.clear();
}

void Pipeline::notify(Change change) const {
  for (const auto& consumer : consumers_) consumer->on_change(state_, change);
}

}  // namespace m2m::pipeline
