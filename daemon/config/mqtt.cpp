#include "config/mqtt.hpp"

#include <fmt/core.h>

#include "config/fields.hpp"

namespace m2m::config {

std::string Mqtt::url() const {
  return fmt::format("mqtt://{}:{}", host, port);
}

Mqtt read_mqtt(Section section) {
  Mqtt mqtt;
  mqtt.base_topic = section.text("base_topic").value_or(mqtt.base_topic);
  mqtt.qos = static_cast<int>(section.integer("qos", 0, 2).value_or(mqtt.qos));
  mqtt.retain = section.boolean("retain").value_or(mqtt.retain);
  section.reject_unknown();
  return mqtt;
}

}  // namespace m2m::config
