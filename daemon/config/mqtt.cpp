#include "config/mqtt.hpp"

#include <algorithm>
#include <cstdlib>

#include <fmt/core.h>
#include <unistd.h>

#include "base/files.hpp"
#include "base/typed_text.hpp"
#include "base/unicode.hpp"
#include "config/authority.hpp"
#include "config/fields.hpp"
#include "config/size.hpp"

namespace m2m::config {
namespace {

using Scheme = Mqtt::Scheme;

// The later names are those of Paho and of the programs that use it.
constexpr Words<Scheme, 7> schemes{{{"mqtt", Scheme::mqtt},
                                    {"mqtts", Scheme::mqtts},
                                    {"ws", Scheme::ws},
                                    {"wss", Scheme::wss},
                                    {"tcp", Scheme::mqtt},
                                    {"ssl", Scheme::mqtts},
                                    {"tls", Scheme::mqtts}}};

constexpr std::size_t max_topic_levels = 8;
constexpr std::size_t max_identifier_size = 256;
constexpr std::size_t max_alpn_name_size = 255;  // RFC 7301, 3.1
constexpr std::size_t max_alpn_names = 8;
constexpr std::size_t max_password_size = std::size_t{16} * 1024;

// Returns an error message, or "" on success. The message never quotes the URL, which may hold a misplaced secret.
std::string parse_url(std::string_view url, Mqtt& mqtt) {
  if (url.find('@') != std::string_view::npos) {
    return "must not hold a user name or a password; use the keys username and password_file";
  }
  const std::size_t scheme_end = url.find("://");
  const std::string scheme = scheme_end == std::string_view::npos ? "" : lower(url.substr(0, scheme_end));
  const auto* known = std::ranges::find_if(schemes, [&](const auto& entry) { return entry.first == scheme; });
  if (known == schemes.end())
    return R"(must begin with mqtt://, mqtts://, ws:// or wss://, as in "mqtt://broker:1883")";
  mqtt.scheme = known->second;
  mqtt.port = mqtt.uses_websockets() ? (mqtt.uses_tls() ? 443 : 80) : (mqtt.uses_tls() ? 8883 : 1883);

  url.remove_prefix(scheme_end + 3);
  const std::string_view authority = url.substr(0, url.find('/'));
  const std::string_view path = url.substr(authority.size());
  const Authority broker = split_authority(authority);
  if (broker.has_bad_port()) return "needs a port from 1 to 65535 after the colon";
  mqtt.host = broker.host;
  mqtt.port = broker.port.value_or(mqtt.port);
  if (!broker.has_url_host()) {
    return R"(needs a host name or an address; an IPv6 address goes in brackets, as in "mqtt://[fd00::1]:1883")";
  }

  if (!mqtt.uses_websockets()) {
    return path.size() > 1 ? "may have a path only with ws:// or wss://; the topics' prefix is base_topic" : "";
  }
  mqtt.path = path.empty() ? "/mqtt" : path;
  const bool plain = lower(path).find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789-._~%/") == std::string::npos;
  return plain ? "" : "may have only letters, digits and -._~%/ in its path";
}

// Returns false if the URL is invalid, in which case the scheme cannot be relied on.
bool read_url(Section& section, Mqtt& mqtt) {
  const auto url = section.text("url");
  const std::string mistake = url ? parse_url(tidy(*url), mqtt) : "";
  if (!mistake.empty()) section.problem("url", "url " + mistake);
  if (mistake.empty()) warn_of_mistyped_address(section, "url", mqtt.host);
  return mistake.empty();
}

void read_base_topic(Section& section, Mqtt& mqtt) {
  mqtt.base_topic = section.text("base_topic").value_or(mqtt.base_topic);
  const Strings levels = split(mqtt.base_topic, '/');
  std::string mistake = levels.size() > max_topic_levels ? fmt::format("it has over {} levels", max_topic_levels) : "";
  for (const std::string& level : levels) {
    if (mistake.empty()) mistake = level.empty() ? "it has an empty level" : topic_level_error(level);
  }
  if (mistake.empty()) return;
  section.problem("base_topic", fmt::format(R"(base_topic {} would break a topic: {}; write it like "site/meters")",
                                            quote(mqtt.base_topic), mistake));
}

void read_version(Section& section, Mqtt& mqtt) {
  const Node* given = section.node("version");
  if (given == nullptr || given->text == "3.1.1") return;
  if (given->text == "5" || given->text == "5.0" || (given->is_number() && given->real == 5)) {
    mqtt.version = Mqtt::Version::v5;
  } else {
    section.problem("version", R"(version must be "3.1.1" or "5")");
  }
}

std::string read_identifier(Section& section, std::string_view key) {
  const auto name = section.text(key);
  if (name && (name->empty() || name->size() > max_identifier_size || printable(*name) != *name)) {
    section.problem(key, fmt::format("{} must be 1 to {} bytes with no control character", key, max_identifier_size));
  }
  return name.value_or("");
}

std::string read_password_key(Section& section) {
  // Section::text() is avoided, because its error messages may show the value.
  const Node* given = section.node("password");
  if (given == nullptr) return "";
  if (given->type != Node::Type::text || given->text.size() > max_password_size) {
    section.problem("password", fmt::format("password must be text in quotes, of at most {} bytes", max_password_size));
  }
  return given->text;
}

void read_login(Section& section, Mqtt& mqtt) {
  mqtt.username = read_identifier(section, "username");
  mqtt.password = read_password_key(section);
  mqtt.password_file = read_secret_path(section, "password_file");
  mqtt.password_env = read_identifier(section, "password_env");
  Strings sources{"password", "password_file", "password_env"};
  std::erase_if(sources, [&](const std::string& key) { return !section.has(key); });
  if (sources.size() > 1) section.problem(sources.back(), fmt::format("keep only one of {}", join(sources)));
  if (!sources.empty() && !section.has("username")) {
    section.problem(sources.front(), fmt::format("{} needs a username; add one", sources.front()));
  }
}

void read_tls_files(Section& section, Mqtt& mqtt, bool scheme_known) {
  const auto read = [&](std::string_view key) {
    if (section.has(key) && scheme_known && !mqtt.uses_tls()) {
      section.problem(key, fmt::format("{} has no effect without TLS; begin the url with mqtts:// or wss://", key));
    }
    return read_secret_path(section, key);
  };
  mqtt.ca_file = read("ca_file");
  mqtt.cert_file = read("cert_file");
  mqtt.key_file = read("key_file");
  if (section.has("key_file") && !section.has("cert_file")) {
    section.problem("key_file", "key_file needs the certificate that belongs to it; add cert_file");
  }
}

void read_alpn(Section& section, Mqtt& mqtt, bool scheme_known) {
  const Node* given = section.node("alpn");
  if (given == nullptr) return;
  mqtt.alpn = given->type == Node::Type::text ? Strings{given->text} : section.texts("alpn");
  const auto is_name = [](const std::string& name) {
    return !name.empty() && name.size() <= max_alpn_name_size && printable(name) == name;
  };
  if (mqtt.alpn.size() > max_alpn_names || !std::ranges::all_of(mqtt.alpn, is_name)) {
    section.problem("alpn",
                    fmt::format(R"(alpn must be a name of 1 to {} bytes, such as "mqtt", or a list of up to {})",
                                max_alpn_name_size, max_alpn_names));
  } else if (scheme_known && !mqtt.uses_tls()) {
    section.problem("alpn", "alpn has no effect without TLS; begin the url with mqtts:// or wss://");
  }
}

void read_batch(Section& section, Mqtt& mqtt) {
  mqtt.batch = section.duration("batch", 100ms, 1h);
  const auto size = read_size(section, "batch_size", "2kB", "4MB", "128kB");
  if (size) mqtt.batch_size = static_cast<std::size_t>(*size);
  if (size && !section.has("batch"))
    section.problem("batch_size", R"(batch_size has no effect without batch; add batch = "1s")");
  if (mqtt.batch && mqtt.retain)
    section.problem("retain",
                    "a batch is never retained, because it may hold only some devices; remove retain, or batch");
}

// Gateways made from one image often share a host name, and containers have no machine id.
std::string machine_identity() {
  std::array<char, 256> name{};
  static_cast<void>(::gethostname(name.data(), name.size() - 1));
  try {
    return name.data() + read_file("/etc/machine-id", name.size());
  } catch (const std::runtime_error&) {
    return name.data();
  }
}

}  // namespace

std::string Mqtt::url() const {
  return fmt::format("{}://{}{}", word_for(schemes, scheme), host_and_port(host, port), path);
}

std::string Mqtt::effective_client_id() const {
  if (!client_id.empty()) return client_id;
  const std::uint64_t hash = stable_hash(machine_identity() + '\n' + base_topic);
  // 23 characters, the most that every broker must accept (MQTT 3.1.1, 3.1.3.1).
  return fmt::format("meter2mqtt-{:012x}", (hash ^ (hash >> 48)) & 0xffffffffffff);
}

std::string Mqtt::read_password() const {
  if (!password_env.empty()) {
    if (const char* value = std::getenv(password_env.c_str())) return value;
    throw std::runtime_error("the environment has no variable of the name in password_env; set it for this process");
  }
  if (password_file.empty()) return password;
  try {
    const std::string text = decode_text_file(read_file(password_file, max_password_size));
    return text.substr(0, text.find('\n'));
  } catch (const std::runtime_error& error) {
    throw std::runtime_error(fmt::format("password_file {}: {}", password_file, error.what()));
  }
}

Mqtt read_mqtt(Section section) {
  Mqtt mqtt;
  const bool scheme_known = read_url(section, mqtt);
  read_base_topic(section, mqtt);
  mqtt.qos = static_cast<int>(section.integer("qos", 0, 2).value_or(mqtt.qos));
  mqtt.retain = section.boolean("retain").value_or(mqtt.retain);
  read_version(section, mqtt);
  mqtt.keepalive = section.duration("keepalive", 5s, 1h).value_or(mqtt.keepalive);
  mqtt.client_id = read_identifier(section, "client_id");
  read_login(section, mqtt);
  read_tls_files(section, mqtt, scheme_known);
  read_alpn(section, mqtt, scheme_known);
  read_batch(section, mqtt);
  section.reject_unknown();
  return mqtt;
}

}  // namespace m2m::config
