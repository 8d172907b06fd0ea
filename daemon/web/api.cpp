#include "web/api.hpp"

#include <algorithm>

#include "base/json.hpp"
#include "base/version.hpp"
#include "publish/health.hpp"
#include "web/headline.hpp"

namespace m2m::web {
namespace {

std::vector<const model::Point*> raised_alarms(const DeviceCache::Snapshot& snapshot) {
  std::vector<const model::Point*> alarms;
  for (const auto& reading : snapshot.readings) {
    for (std::size_t i = 0; reading && i < reading->values().size(); ++i) {
      const model::Point* point = reading->group().points[i];
      if (point->kind == model::Kind::alarm && reading->values()[i] == model::Value(true)) alarms.push_back(point);
    }
  }
  return alarms;
}

void write_value(JsonWriter& json, std::string_view name, const model::Value* value) {
  json.key(name).raw(value == nullptr ? "null" : model::to_json(*value));
}

void write_meaning(JsonWriter& json, const DeviceCache& cache, const model::Point& point,
                   const model::Meaning& meaning) {
  json.field("key", point.key).field("description", config::describe(cache.device(), meaning));
  json.field("quantity", meaning.quantity).field("unit", point.unit);
  json.field("kind", word_for(model::kind_words, point.kind));
}

void write_headline(JsonWriter& json, const DeviceCache& cache, const DeviceCache::Snapshot& snapshot) {
  const std::optional<Headline> headline = headline_of(snapshot);
  if (!headline) return;
  write_meaning(json.key("headline").begin_object(), cache, *headline->point,
                snapshot.profile->model->meaning(*headline->point));
  write_value(json, "value", headline->value);
  json.field("highest_of", headline->highest_of).end_object();
}

void write_device_row(JsonWriter& json, const StatusBoard& board, const poll::BusStatus& bus,
                      const poll::DeviceStatus& device, Instant now) {
  json.begin_object().field("name", device.name);
  publish::write_device_fields(json, bus, device);
  json.field_or_null("contradiction", device.contradiction);
  const auto failed_at = board.failed_at(device.name);
  json.field("last_error_age", failed_at ? std::optional((now - *failed_at) / 1s) : std::nullopt);
  if (const auto found = board.caches().find(device.name); found != board.caches().end()) {
    const DeviceCache::Snapshot snapshot = found->second->snapshot(now);
    json.field("slave_id", int{found->second->device().slave_id}).field("alarms", raised_alarms(snapshot).size());
    json.field_or_null("title", found->second->device().title);
    json.field_or_null("model_title", snapshot.profile ? snapshot.profile->model->title : "");
    write_headline(json, *found->second, snapshot);
  }
  json.end_object();
}

std::string link_of(const StatusBoard& board, const poll::BusStatus& bus) {
  const auto found = bus.devices.empty() ? board.caches().end() : board.caches().find(bus.devices.front().name);
  return found == board.caches().end() ? bus.endpoint : found->second->link();
}

void write_series(JsonWriter& json, const std::vector<float>& series) {
  json.key("values").begin_array();
  std::string number;
  for (const float value : series) {
    number.clear();
    append_number(number, value);
    json.raw(number);
  }
  json.end_array();
}

}  // namespace

std::string status_json(const StatusBoard& board, const mqtt::Status& broker, std::string_view broker_address,
                        Instant now) {
  JsonWriter json;
  json.begin_object().field("version", version()).field("uptime", (now - board.started_at()) / 1s);
  json.field_or_null("ailment", board.health_problem(now)).field("broker_address", broker_address);
  json.field("broker_connected", broker.connected).field_or_null("broker_error", broker.last_error);
  publish::write_broker_and_spool(json, broker);
  json.key("buses").begin_array();
  for (const poll::BusStatus& bus : board.buses()) {
    json.begin_object().field("name", bus.name).field("link", link_of(board, bus));
    publish::write_bus_fields(json, bus, board.load(bus.name));
    json.key("devices").begin_array();
    for (const poll::DeviceStatus& device : bus.devices) write_device_row(json, board, bus, device, now);
    json.end_array().end_object();
  }
  return json.end_array().end_object().take();
}

std::string device_json(const DeviceCache& cache, Instant now) {
  const DeviceCache::Snapshot snapshot = cache.snapshot(now);
  JsonWriter json;
  json.begin_object().field("name", cache.device().name);
  for (const auto& [key, text] : snapshot.identity()) json.field_or_null(key, text);
  json.field("offers_harmonics", snapshot.profile && snapshot.profile->model->group("harmonics") != nullptr);
  json.key("alarms").begin_array();
  for (const model::Point* alarm : raised_alarms(snapshot)) {
    json.value(config::describe(cache.device(), snapshot.profile->model->meaning(*alarm)));
  }
  json.end_array().key("groups").begin_array();
  for (std::size_t i = 0; i < snapshot.readings.size(); ++i) {
    const plan::GroupProfile& group = snapshot.profile->groups[i];
    const auto& reading = snapshot.readings[i];
    json.begin_object().field("name", group.name);
    json.field_or_null("interval", group.is_periodic() ? format_duration(group.interval) : "");
    json.field("age", reading ? std::optional((now - reading->answered_at()) / 1s) : std::nullopt);
    // The page fetches a group's values again only when this changes.
    json.field("stamp", reading ? reading->answered_at().time_since_epoch() / 1ms : 0).end_object();
  }
  return json.end_array().end_object().take();
}

std::optional<std::string> values_json(const DeviceCache& cache, std::string_view group, Instant now) {
  const DeviceCache::Snapshot snapshot = cache.snapshot(now);
  if (!snapshot.profile) return std::nullopt;
  const auto& groups = snapshot.profile->groups;
  const auto polled = std::ranges::find(groups, group, &plan::GroupProfile::name);
  if (polled == groups.end()) return std::nullopt;
  const auto& reading = snapshot.readings[polled->index];
  JsonWriter json;
  json.begin_array();
  for (std::size_t i = 0; i < polled->points.size(); ++i) {
    const model::Point& point = *polled->points[i];
    write_meaning(json.begin_object(), cache, point, snapshot.profile->model->meaning(point));
    write_value(json, "value", reading ? &reading->values()[i] : nullptr);
    json.end_object();
  }
  return json.end_array().take();
}

std::string trend_json(const DeviceCache& cache, std::string_view quantity, Instant now) {
  const DeviceCache::History history = cache.history();
  if (!history.trend || history.trend->indexes().empty()) return "null";
  const std::vector<std::size_t>& indexes = history.trend->indexes();
  std::vector<model::Meaning> meanings;
  Strings quantities;
  for (const std::size_t index : indexes) {
    const std::string& name =
        meanings.emplace_back(history.profile->model->meaning(*history.group->points[index])).quantity;
    if (std::ranges::count(quantities, name) == 0) quantities.push_back(name);
  }
  if (std::ranges::count(quantities, quantity) == 0) quantity = quantities.front();

  JsonWriter json;
  json.begin_object().field("quantity", quantity).field("step", in_seconds(Trend::step));
  json.field("interval", in_seconds(history.group->interval)).key("quantities").begin_array();
  for (const std::string& name : quantities) {
    const auto meaning = history.profile->model->vocabulary->resolve(name).value_or(model::Meaning{});
    json.begin_object().field("name", name).field("description", meaning.description).end_object();
  }
  json.end_array().key("series").begin_array();
  for (std::size_t column = 0; column < indexes.size(); ++column) {
    if (meanings[column].quantity != quantity) continue;
    write_meaning(json.begin_object(), cache, *history.group->points[indexes[column]], meanings[column]);
    write_series(json, history.trend->series(column, now));
    json.end_object();
  }
  return json.end_array().end_object().take();
}

}  // namespace m2m::web
