#include "toml/synonyms.hpp"

#include <algorithm>

#include "base/typed_text.hpp"

namespace m2m {
namespace {

// These are refused and not accepted, so that every file and every page of the manual uses one name for one thing.
constexpr auto key_synonyms = std::to_array<Synonyms>({
    {"slave_id",
     "unit unitid unitidentifier slave slaveaddress address addr id deviceid deviceaddress modbusid "
     "modbusaddress serverid station node"},
    {"model", "type driver template meter"},
    {"ct_ratio", "ct"},
    {"vt_ratio", "vt pt ptratio"},
    {"reversed", "reverse invert inverted"},
    {"host", "ip ipaddress address addr hostname server gateway"},
    {"serial", "device tty path serialport comport"},
    {"baud", "baudrate speed bitrate rate"},
    {"data_bits", "bytesize bits"},
    {"framing", "framer method mode"},
    {"username", "user login"},
    {"password", "pass passwd pwd"},
    {"base_topic", "topic prefix topicprefix roottopic"},
    {"ca_file", "ca cacert cacerts"},
    {"home_assistant", "hass ha"},
    {"device", "meter meters slave slaves"},
    {"at", "address addr register reg offset start"},
    {"type", "datatype valuetype"},
    {"scale", "factor multiplier multiply resolution"},
    {"function", "fc functioncode registertype inputtype"},
    {"order", "byteorder wordorder endian endianness swap"},
    {"words", "count length size"},
    {"unit", "unitofmeasurement uom"},
    {"points", "registers sensors"},
    {"vendor", "manufacturer maker brand"},
});

struct KeyAdvice {
  std::string_view table;  // a key that tells the kind of table; empty for any
  std::string_view keys;
  std::string_view advice;
};

constexpr auto key_advice = std::to_array<KeyAdvice>({
    {"slave_id",
     "host ip address addr port serial baud baudrate parity stopbits databits framing protocol timeout retries",
     "it describes the link, so it belongs in the [[bus]]"},
    {"slave_id", "interval scaninterval pollinterval updateinterval period refresh",
     R"(each group has its own interval, as in poll = { live = "1s", energy = "10s" })"},
    {"framing", "slaveid unitid unit slave model poll", "it describes one meter, so it belongs in a [[device]]"},
    {"framing", "type", R"(a bus has serial = "/dev/ttyUSB0" or host = "NAME", and perhaps framing = "rtu")"},
    {"base_topic", "host port broker server address ip uri", R"(write the broker as url = "mqtt://HOST:1883")"},
    {"base_topic", "tls ssl", R"(TLS is part of the url, as in url = "mqtts://HOST:8883")"},
    {"listen", "host port bind", R"(write listen = "ADDRESS:PORT", as in listen = "127.0.0.1:8502")"},
    {"scale", "divisor divider divide", "write its inverse as scale, as in scale = 0.1 for a divisor of 10"},
    {"scale", "gain", "write scale, which multiplies; a gain of 10 usually divides, and then is scale = 0.1"},
    {"address_offset", "function type order scale", "it belongs in [defaults], a [[block]] or a point"},
    {"state_dir", "poll publish labels options", "it describes one meter, so it belongs in a [[device]]"},
    {"", "statedir driverdirs addressoffset vendor", "it belongs at the top of the file, above the first [table]"},
});

// Whether the list has the word, whatever its letter case and whatever stands between its parts.
bool lists_word(std::string_view list, std::string_view word) {
  std::string plain = lower(tidy(word));
  std::erase_if(plain, [](char c) { return c == '_' || c == '-' || c == ' '; });
  const Strings words = split(list, ' ');
  return std::ranges::find(words, plain) != words.end();
}

}  // namespace

std::string_view key_meant_by(std::string_view typed, const Strings& keys) {
  for (const auto& [key, others] : key_synonyms) {
    if (std::ranges::count(keys, key) > 0 && lists_word(others, typed)) return key;
  }
  return "";
}

std::string_view advice_on_key(std::string_view typed, const Strings& keys) {
  // A key that differs from one of this table's only in its spelling is in the right place.
  const auto is_respelling = [&](std::string key) {
    std::erase(key, '_');
    return lists_word(key, typed);
  };
  if (std::ranges::any_of(keys, is_respelling)) return "";
  for (const KeyAdvice& each : key_advice) {
    if ((each.table.empty() || std::ranges::count(keys, each.table) > 0) && lists_word(each.keys, typed))
      return each.advice;
  }
  return "";
}

std::string_view word_meant(Section& section, std::string_view key, std::span<const Synonyms> synonyms) {
  const Node* value = section.node(key);
  if (value == nullptr || value->type != Node::Type::text) return "";
  // Most values are the word itself, and a driver has thousands of them.
  if (std::ranges::count(synonyms, value->text, &Synonyms::word) > 0) return value->text;
  for (const auto& [word, others] : synonyms) {
    if (lists_word(others, value->text)) return word;
  }
  return "";
}

}  // namespace m2m
