#include "config/mqtt.hpp"

#include <doctest/doctest.h>

#include "unit/config/table.hpp"
#include "unit/helpers.hpp"

namespace m2m::config {
namespace {

Mqtt mqtt_table(std::string_view keys, const std::string& file = "config.toml") {
  return test::read_table(read_mqtt, keys, file);
}

TEST_CASE("a broker's URL gets its default port and path") {
  const std::pair<std::string, std::string> cases[] = {
      {"mqtt://broker", "mqtt://broker:1883"},      {"MQTTS://broker/", "mqtts://broker:8883"},
      {"ws://broker", "ws://broker:80/mqtt"},       {"wss://broker/", "wss://broker:443/"},
      {"wss://b:8084/a/b", "wss://b:8084/a/b"},     {"mqtt://[::1]", "mqtt://[::1]:1883"},
      {"ws://[fd00::1]:9/x", "ws://[fd00::1]:9/x"}, {" mqtt://192.0.2.1:65535 ", "mqtt://192.0.2.1:65535"},
  };
  for (const auto& [given, full] : cases) CHECK(mqtt_table("url = '" + given + "'").url() == full);
  CHECK(mqtt_table("").url() == "mqtt://localhost:1883");
  CHECK(mqtt_table("url = 'mqtt://[::1]:5'").host == "::1");
}

TEST_CASE("alpn is one name or a list") {
  CHECK(mqtt_table("url = 'mqtts://b:443'\nalpn = 'x-amzn-mqtt-ca'").alpn == Strings{"x-amzn-mqtt-ca"});
  CHECK(mqtt_table("url = 'mqtts://b:443'\nalpn = ['a', 'b']").alpn == Strings{"a", "b"});
}

TEST_CASE("each mistake in [mqtt] is named, and no secret is repeated") {
  const std::pair<std::string, std::string> cases[] = {
      {"url = 'broker:1883'", "must begin with mqtt://"},
      {"url = 'http://broker'", "must begin with mqtt://"},
      {"batch = '10ms'", "must be from 100ms"},
      {"batch_size = '64kB'", "no effect without batch"},
      {"batch = '1s'\nbatch_size = '1GB'", R"(from "2kB" to "4MB")"},
      {"batch = '1s'\nretain = true", "never retained"},
      {"alpn = 'mqtt'", "no effect without TLS"},
      {"url = 'mqtts://b'\nalpn = ''", "alpn must be a name"},
      {"url = 'mqtts://b'\nalpn = ['" + std::string(256, 'x') + "']", "alpn must be a name"},
      {"url = 'mqtt://'", "needs a host name"},
      {"url = 'mqtt://fd00::1'", "goes in brackets"},
      {"url = 'mqtt://[broker]'", "goes in brackets"},
      {"url = 'mqtt://broker:0'", "needs a port"},
      {"url = 'mqtt://broker:65536'", "needs a port"},
      {"url = 'mqtt://broker/site'", "only with ws://"},
      {"url = 'mqtt://me:4711@broker'", "must not hold a user name"},
      {"url = 'mqtt://me:47/11@broker'", "must not hold a user name"},
      {"url = 'mqtt://me:x4711'", "needs a port"},
      {"url = 'ws://broker/mqtt?token=4711'", "in its path"},
      {"url = mqtt://me:4711@broker", "not valid TOML"},
      {"base_topic = ''", "empty level"},
      {"base_topic = 'site/'", "empty level"},
      {"base_topic = '/site'", "empty level"},
      {"base_topic = 'site/+'", "contains \"+\""},
      {"base_topic = '$SYS'", "begins with \"$\""},
      {"base_topic = 'a/a/a/a/a/a/a/a/a'", "over 8 levels"},
      {"qos = 3", "qos"},
      {"version = '3.1'", R"("3.1.1" or "5")"},
      {"keepalive = '1s'", "keepalive"},
      {"client_id = ''", "1 to 256 bytes"},
      {"password = '4711'", "needs a username"},
      {"username = 'me'\npassword = 4711", "text in quotes"},
      {"username = 'me'\npassword = x4711", "not valid TOML"},
      {"username = 'me'\npassword = \"4711\\q\"", "not valid TOML"},
      {"username = 'me'\npasword = '4711'", "did you mean \"password\""},
      {"username = 'me'\npassword = '4711'\npassword_env = 'X'", "keep only one"},
      {"username = 'me'\npassword_file = '4711'", "names no file"},
      {"ca_file = '/dev/null'", "no effect without TLS"},
      {"url = 'mqtts://broker'\nca_file = '/'", "names no file"},
      {"url = 'mqtts://broker'\nkey_file = '/dev/null'", "add cert_file"},
  };
  for (const auto& [keys, expected] : cases) {
    const std::string mistakes = test::table_mistakes(read_mqtt, keys);
    test::check_contains(mistakes, expected);
    CHECK(mistakes.find("4711") == std::string::npos);
  }
}

TEST_CASE("the MQTT version may be a number") {
  for (const std::string five : {"5", "5.0", "'5'", "'5.0'"}) {
    CHECK(mqtt_table("version = " + five).version == Mqtt::Version::v5);
  }
  CHECK(mqtt_table("version = '3.1.1'").version == Mqtt::Version::v3_1_1);
}

TEST_CASE("the default client id suits every broker and follows the base topic") {
  const std::string id = mqtt_table("").effective_client_id();
  CHECK(id.size() == 23);
  CHECK(id == mqtt_table("qos = 0").effective_client_id());
  CHECK(id != mqtt_table("base_topic = 'site/meters'").effective_client_id());
  CHECK(mqtt_table("client_id = 'mine'").effective_client_id() == "mine");
}

TEST_CASE("a password file is beside the config, and its first line is read anew each time") {
  const test::ScratchFolder folder;
  folder.write("secret", "\xEF\xBB\xBF one \r\nrest");
  const Mqtt mqtt = mqtt_table("username = 'me'\npassword_file = 'secret'", folder.path() + "/config.toml");
  CHECK(mqtt.read_password() == " one ");
  folder.write("secret", "two");
  CHECK(mqtt.read_password() == "two");
  std::filesystem::remove(folder.path() + "/secret");
  CHECK_THROWS_WITH(mqtt.read_password(), doctest::Contains("No such file"));
}

TEST_CASE("secrets that only the service has do not make the config wrong") {
  const test::ScratchFolder folder;
  folder.write("mqtt", "from systemd\n");
  const std::string credential = "username = 'me'\npassword_file = '$CREDENTIALS_DIRECTORY/mqtt'";
  ::setenv("CREDENTIALS_DIRECTORY", folder.path().c_str(), 1);
  CHECK(mqtt_table(credential).read_password() == "from systemd");
  const Mqtt missing = mqtt_table("username = 'me'\npassword_file = '$CREDENTIALS_DIRECTORY/other'");
  CHECK_THROWS_WITH(missing.read_password(), doctest::Contains("create /etc/credstore/other, and restart"));
  ::unsetenv("CREDENTIALS_DIRECTORY");
  const Mqtt outside = mqtt_table(credential);
  CHECK_THROWS_WITH(outside.read_password(), doctest::Contains("$CREDENTIALS_DIRECTORY/mqtt"));

  const Mqtt from_environment = mqtt_table("username = 'me'\npassword_env = 'METER2MQTT_TEST_SECRET'");
  CHECK_THROWS_WITH(from_environment.read_password(), doctest::Contains("password_env"));
  ::setenv("METER2MQTT_TEST_SECRET", "from docker", 1);
  CHECK(from_environment.read_password() == "from docker");
  ::unsetenv("METER2MQTT_TEST_SECRET");
}

}  // namespace
}  // namespace m2m::config
