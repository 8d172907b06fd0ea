#pragma once

#include <string>

#include "base/section.hpp"

namespace m2m::config {

struct Mqtt {
  enum class Scheme { mqtt, mqtts, ws, wss };
  enum class Version { v3_1_1, v5 };

  Scheme scheme = Scheme::mqtt;
  std::string host = "localhost";
  std::uint16_t port = 1883;
  std::string path;  // WebSockets only
  std::string base_topic = "meter2mqtt";
  int qos = 1;
  bool retain = false;
  Version version = Version::v3_1_1;
  std::string client_id;  // empty: derived from the host and base_topic
  std::string username;
  std::string password;
  std::string password_file;
  std::string ca_file;
  std::string cert_file;
  std::string key_file;

  bool uses_tls() const { return scheme == Scheme::mqtts || scheme == Scheme::wss; }
  // Holds no secret.
  std::string url() const;
  bool operator==(const Mqtt&) const = default;
};

Mqtt read_mqtt(Section section);

}  // namespace m2m::config
