#include "base/version.hpp"

namespace m2m {

std::string_view version() {
  return METER2MQTT_VERSION;
}

}  // namespace m2m
