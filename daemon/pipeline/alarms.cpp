#include "pipeline/alarms.hpp"

#include <algorithm>
#include <set>
#include <utility>

namespace m2m::pipeline {
namespace {

constexpr const char* voltage_event_key = "voltage_event_time";
constexpr const char* voltage_event_type_key = "voltage_event_type";

constexpr std::size_t max_remembered_events = 8;
// Ends the list of seen events after a swap. The list is kept, because the new meter may have been read before that.
constexpr const char* swap_entry = "swap";
// How far a meter's clock may be behind this machine's.
constexpr std::chrono::milliseconds clock_tolerance = 2min;

std::string voltage_event_type(const std::string& word) {
  return word == "power_failure" ? word : "voltage_" + word;
}

Event describe_voltage_event(const Draft& draft) {
  constexpr std::string_view prefix = "voltage_event_";
  Event event{draft.time, "voltage_event", voltage_event_key, {}};
  for (std::size_t i = 0; i < draft.values.size(); ++i) {
    const std::string& key = draft.group->points[i]->key;
    if (key == voltage_event_type_key) {
      if (const auto* word = std::get_if<std::string>(&draft.values[i])) event.type = voltage_event_type(*word);
    } else if (key.starts_with(prefix)) {
      event.details.emplace_back(key == voltage_event_key ? "started" : key.substr(prefix.size()), draft.values[i]);
    }
  }
  return event;
}

bool is_first_look(const Strings& seen) {
  return seen.empty() || seen.back() == swap_entry;
}

bool began_since_last_poll(const std::string& started, const Draft& draft) {
  const auto interval =
      std::chrono::floor<std::chrono::milliseconds>(draft.group->is_periodic() ? draft.group->interval : 0s);
  return model::is_within(started, draft.time, interval + clock_tolerance);
}

}  // namespace

Strings event_types(const plan::Profile& profile) {
  std::set<std::string> types;
  for (const plan::GroupProfile& group : profile.groups) {
    for (const model::Point* point : group.points) {
      if (point->kind == model::Kind::alarm) types.insert({"alarm_raised", "alarm_cleared"});
      if (point->kind == model::Kind::counter) types.insert({"counter_reset", "counter_leap"});
      if (point->key == voltage_event_key) types.insert("voltage_event");
      if (point->key != voltage_event_type_key) continue;
      for (const auto& name : point->format->names) types.insert(voltage_event_type(name.second));
    }
  }
  return {types.begin(), types.end()};
}

void AlarmStage::apply(const Draft& draft, Events& events) {
  for (std::size_t i = 0; i < draft.values.size(); ++i) {
    const model::Point& point = *draft.group->points[i];
    const bool* raised = point.kind == model::Kind::alarm ? std::get_if<bool>(&draft.values[i]) : nullptr;
    if (raised != nullptr && update_mark(point.key, *raised ? "raised" : ""))
      events.push_back({draft.time, *raised ? "alarm_raised" : "alarm_cleared", point.key, {}});
    if (point.kind == model::Kind::time && point.key == voltage_event_key) check_voltage_event(draft, i, events);
  }
}

bool AlarmStage::update_mark(const std::string& key, const std::string& mark) {
  if (std::exchange(marks_[key], mark) == mark) return false;
  store_.set(device_, key, mark);
  return true;
}

void AlarmStage::forget_voltage_events(Instant now) {
  swapped_at_ = now;
  if (!is_first_look(seen_voltage_events())) remember_voltage_event(swap_entry);
  held_.reset();
}

// The mark lists the start times that were seen last, so an event that the meter shows again does not fire again.
Strings AlarmStage::seen_voltage_events() {
  const std::string& mark = marks_[voltage_event_key];
  return mark.empty() ? Strings{} : split(mark, ',');
}

void AlarmStage::remember_voltage_event(const std::string& started) {
  Strings seen = seen_voltage_events();
  if (seen.size() >= max_remembered_events) seen.erase(seen.begin());
  seen.push_back(started);
  update_mark(voltage_event_key, join(seen, ","));
}

void AlarmStage::fire(VoltageEvent voltage_event, WallTime time, Events& events) {
  remember_voltage_event(voltage_event.started);
  voltage_event.event.time = time;
  events.push_back(std::move(voltage_event.event));
}

void AlarmStage::check_voltage_event(const Draft& draft, std::size_t time_index, Events& events) {
  // A poll that began before the swap was noticed may show the old meter, and so is no first look at the new one.
  if (draft.started_at < swapped_at_) return;
  const auto* started = std::get_if<std::string>(&draft.values[time_index]);
  if (held_) fire(*std::exchange(held_, std::nullopt), draft.time, events);
  const Strings seen = seen_voltage_events();
  if (started == nullptr) {
    // The meter says that it has had no event. It may only be booting, so an event from before now is still an old one.
    const bool was_read = !draft.registers.reply_for(time_index).data.empty();
    if (was_read && is_first_look(seen)) remember_voltage_event(format_time(draft.time));
    return;
  }
  // The event that a meter shows at the first look is old. So is an earlier event than the last one, unless it began
  // since the last poll, as it can after the meter's clock was set back.
  if (is_first_look(seen)) return remember_voltage_event(*started);
  if (std::ranges::count(seen, *started) > 0) return;
  const bool is_recent = began_since_last_poll(*started, draft);
  if (!is_recent && parse_time(*started) <= parse_time(seen.back())) return remember_voltage_event(*started);

  VoltageEvent event{*started, describe_voltage_event(draft)};
  if (is_recent || !store_.load(device_).marks.contains(serial_number_key))
    return fire(std::move(event), draft.time, events);
  // Either the meter's clock is wrong, or this is an old event of a meter that was just swapped in.
  held_ = std::move(event);
  needs_identity_ = true;
}

}  // namespace m2m::pipeline
