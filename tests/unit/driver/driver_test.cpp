#include <fmt/core.h>

#include "unit/captured_log.hpp"
#include "unit/driver/drivers.hpp"

namespace m2m::driver {
namespace {

std::string mistakes_in(const std::string& text) {
  try {
    model_of(text);
  } catch (const BadFile& error) {
    return error.what();
  }
  return "accepted";
}

std::string warnings_of(const std::string& text) {
  const test::CapturedLog log;
  Catalog catalog;
  Problems problems;
  catalog.add_driver(parse_document(text, "d.toml", problems).value(), problems);
  problems.throw_if_any();
  return join(log.lines(), "\n");
}

void refuses_point(const std::string& attributes, const std::string& cause) {
  const std::string report = mistakes_in(driver_with("{ " + attributes + " }"));
  CHECK(report.starts_with("d.toml:6: "));
  check_contains(report, cause);
}

// "key@address" or "key@address.bit"
std::string layout_of(const Model& model) {
  Strings places;
  for (const Point& point : model.group("live")->points) {
    places.push_back(fmt::format("{}@{}{}", point.key, point.address, point.bit ? fmt::format(".{}", *point.bit) : ""));
  }
  return join(places, " ");
}

std::string layout_of(const std::string& attributes) {
  return layout_of(model_of(driver_with("{ at = 10, type = 'u32', " + attributes + " }")));
}

}  // namespace

TEST_CASE("repeats lie one after another, unless a step says otherwise") {
  CHECK(layout_of("key = 'current_{l1,-,total}'") == "current_l1@10 current@14");
  CHECK(layout_of("key = 'current_l{1,2}_h{3..5..2}'") ==
        "current_l1_h3@10 current_l1_h5@12 current_l2_h3@14 current_l2_h5@16");
  CHECK(layout_of("step = [2, 100], key = 'current_l{1,2}_{min,max}'") ==
        "current_l1_min@10 current_l1_max@110 current_l2_min@12 current_l2_max@112");
  CHECK(layout_of("bit = 30, key = '{input,output}_{1,2}'") ==
        "input_1@10.30 input_2@10.31 output_1@12.30 output_2@12.31");
}

TEST_CASE("variants and options share one file") {
  const std::string text = R"(
    address_offset = -40001
    option.feeder.values = { first = 0, second = 256 }
    model = [{ name = "small" }, { name = "Large", lists = { channels = "1..2" } }]
    defaults.type = "u16"
    lists.channels = "1..1"
    [[block]]
    group = "live"
    points = [
      { at = 40001, shift = "feeder", key = "current_ch{channels}" },
      { at = 40011, models = ["large"], module = "probe", key = "temperature" },
    ]
    unread = [40003, 40005])";
  CHECK(layout_of(model_of(text)) == "current_ch1@0");
  CHECK(layout_of(model_of(text, 1, {{"feeder", 1}})) == "current_ch1@256 current_ch2@257 temperature@10");
  const AddressMap listed = model_of(text, 1).listed;
  const auto holding = modbus::Function::read_holding_registers;
  CHECK(listed.covers(holding, 0, 5, ""));
  CHECK(!listed.covers(holding, 0, 6, ""));
  CHECK(!listed.covers(modbus::Function::read_input_registers, 0, 1));
  CHECK(!listed.covers(holding, 10, 11, ""));
  CHECK(listed.covers(holding, 10, 11, "probe"));
}

TEST_CASE("a point of a record that holds only zeros has no value") {
  const Model model = model_of(
      driver_with("{ at = 11, type = 'u16', null_if_zero = [11, 12], key = 'voltage' }", "address_offset = -1\n"));
  CHECK(json_of(model, "voltage", "0007 0000 0000 0007", 9) == "null");
  CHECK(json_of(model, "voltage", "0000 0000 0001 0000", 9) == "0");
  const std::string voltage = "at = 0, type = 'u16', key = 'voltage', ";
  refuses_point(voltage + "null_if_zero = [2, 1]", "null_if_zero takes [first, last]");
  refuses_point(voltage + "null_if_zero = [1]", "null_if_zero takes [first, last]");
  refuses_point(voltage + "null_if_zero = [125, 125]", "one request must read");
}

TEST_CASE("a driver adds words to the vocabulary, but changes none") {
  const Model model = model_of(driver_with("{ at = 0, type = 'u16', key = 'water_zone12_max' }",
                                           "quantities.counter.water = { unit = 'l', description = 'Water' }\n"
                                           "qualifiers.'zone#' = 'zone #'\n"));
  const Meaning meaning = model.meaning(*model.point("water_zone12_max"));
  CHECK(meaning.description == "Water, zone 12, maximum");
  CHECK(meaning.unit == "l");
  CHECK(!builtin_model("ducati-r5")->vocabulary->resolve("water"));
  check_contains(mistakes_in(driver_with("", "quantities.gauge.voltage = 'Mine'\n")),
                 R"(d.toml:1: "voltage" is in the vocabulary already)");
  check_contains(mistakes_in(driver_with("", "quantities.gauge.seq = 'Mine'\n")), "neither time nor seq");
}

TEST_CASE("points may share a register, but no bit of it") {
  const auto both = [](const std::string& first, const std::string& second) {
    return mistakes_in(driver_with("{ " + first + " },\n{ " + second + " }"));
  };
  const std::string voltage = "at = 10, type = 'u32', key = 'voltage'";
  const std::string relay = "at = 10, type = 'u16', bit = 3, key = 'relay_1'";
  for (const std::string at : {"9", "10", "11"}) {
    CHECK(both(voltage, "at = " + at + ", type = 'u32', key = 'current'") ==
          "d.toml:7: current overlaps voltage on line 6; check their addresses and types");
  }
  check_contains(both(relay, "at = 10, type = 'u16', bit = 3, key = 'relay_2'"), "relay_2 overlaps relay_1");
  check_contains(both(voltage, "at = 20, type = 'u32', key = 'voltage'"), "d.toml:7: key voltage is used on line 6");
  CHECK(both(voltage, "at = 12, type = 'u32', key = 'current'") == "accepted");
  CHECK(both(voltage, "at = 10, function = 4, type = 'u32', key = 'current'") == "accepted");
  CHECK(both(relay, "at = 10, type = 'u16', bit = 4, key = 'relay_2'") == "accepted");
}

TEST_CASE("a mistake in a point names its line and its cause") {
  const std::string voltage = "at = 0, key = 'voltage', ";
  refuses_point(voltage + "type = 'u16', unit = 'A'", R"(unit "A" contradicts the vocabulary, where voltage is in V)");
  refuses_point(voltage + "type = 'u23'", R"(did you mean "u32"?)");
  refuses_point(voltage + "type = 'u16', scael = 2", R"(did you mean "scale"?)");
  refuses_point(voltage + "scale = 2", "type is missing");
  refuses_point(voltage + "type = 'u16', scale = 0", "scale must be between");
  refuses_point(voltage + "type = 'u16', scale = '0.1'", "without quotes");
  refuses_point(voltage + "type = 'u16', missing = 0x10000", "does not fit");
  refuses_point(voltage + "type = 'u16', words = 2", "words is only for");
  refuses_point(voltage + "type = 'u16', bit = 0", "a bit is true or false");
  refuses_point(voltage + "type = 'u16', names = ['a']", "names gives text");
  refuses_point(voltage + "type = 'u16', function = 17", "function 17 is not among the functions");
  refuses_point(voltage + "type = 'u16', models = ['n']", R"(no model "n")");
  refuses_point(voltage + "type = 'u64', max_registers = 3", "takes 4 registers");
  const std::string word = "at = 0, type = 'u16', ";
  refuses_point(word + "key = 'votlage_l1_n'", R"(did you mean "voltage_l1_n"?)");
  refuses_point(word + "key = 'zzzzzzzzzzzz'", "[quantities.gauge]");
  refuses_point(word + "key = 'a/b'", "lower-case letters, digits and _");
  refuses_point(word + "key = 'clock'", "epoch = 1970");
  refuses_point(word + "key = 'firmware', format = '{:s}'", "format needs");
  refuses_point(word + "key = 'relay_{1..17}', bit = 0", "relay_17 would be bit 16");
  refuses_point("at = 65535, type = 'u32', key = 'voltage'", "outside 0 to 65534");
  refuses_point("at = 0, type = 'string', key = 'firmware'", "words is missing");
}

TEST_CASE("a repeat must be well formed and within the limits") {
  const auto refuses_key = [](const std::string& key, const std::string& cause) {
    refuses_point("at = 0, type = 'u16', key = '" + key + "'", cause);
  };
  refuses_key("current_ch{1..10001}", "limit of 10000");
  refuses_key("current_ch{0..9223372036854775807}", "limit of 10000");
  refuses_key("current_ch{1..101}_h{1..100}", "limit of 10000");
  refuses_key("current{1,2}{1,2}{1,2}{1,2}{1,2}", "limit of 4 pairs");
  refuses_key("current_ch{5..1}", "not a rising range");
  refuses_key("current_{-,-}", "skips every position");
  refuses_key("current_{l1", "a { has no }");
  refuses_key("current_{phases}", R"(there is no list "phases")");
  refuses_point("at = 0, type = 'u16', step = [1, 2], key = 'current_l{1,2}'", "step needs 1 number");
  check_contains(mistakes_in(driver_with("{ at = 0, function = 1, key = '{input,output}_{1..5000}' },\n"
                                         "{ at = 0, function = 2, key = '{relay,limit}_{1..5000}' },\n"
                                         "{ at = 0, type = 'u16', key = 'voltage' }")),
                 "d.toml:8: a model has at most 20000 points");
}

TEST_CASE("the mistakes of a file come all at once") {
  const Strings lines = split(mistakes_in(R"(vendr = "Acme"
    [[model]]
    name = "auto"
    identify = [{ at = 0, type = "u16" }]
    [[block]]
    group = "meta"
    unread = [5]
    points = [{ at = 0, type = "u16", key = "curent" }])"),
                              '\n');
  const Strings starts{"1: unknown key",    "3: a model's name",     "4: say what identifies",
                       "6: a group's name", "7: unread takes pairs", "8: key \"curent\""};
  REQUIRE(lines.size() == starts.size());
  for (std::size_t i = 0; i < lines.size(); ++i) check_contains(lines[i], "d.toml:" + starts[i]);
  check_contains(mistakes_in(""), "1 to 64 [[model]] tables");
  check_contains(mistakes_in(driver_with("")), "m has nothing to poll");
}

TEST_CASE("a driver reads the same in every encoding and letter case") {
  const std::string text =
      driver_with("{ at = 10, type = 'S16', unit = '\xB0\x43', key = 'Temperature' }", "vendor = 'W\xF6hner'\n");
  for (const std::string& bytes : test::in_every_encoding(text)) {
    const Model model = model_of(bytes);
    CHECK(model.vendor == "Wöhner");
    CHECK(json_of(model, "temperature", "FFFE", 10) == "-2");
  }
}

TEST_CASE("a raw value off the scale has its own number, and a mistake in it is named") {
  const std::string level = "type = 'u16', scale = 0.5, key = 'breakage_level', off_scale = ";
  const Point point = point_with(level + "{ 1 = 0.7 }");
  CHECK(to_json(decode(point, from_hex("0001"), 10)) == "0.7");
  CHECK(to_json(decode(point, from_hex("0003"), 10)) == "1.5");
  for (const std::string table : {"{ x = 1 }", "{ -1 = 1 }", "{ 65536 = 1 }", "{ 1 = 'a' }", "{ 1 = nan }"})
    CHECK_THROWS_WITH(point_with(level + table), doctest::Contains("off_scale needs"));
  CHECK_THROWS_WITH(point_with("type = 'f32', key = 'frequency', off_scale = { 1 = 2 }"),
                    doctest::Contains("off_scale needs"));
  CHECK_THROWS_WITH(point_with("type = 'u16', key = 'firmware', off_scale = { 1 = 2 }"),
                    doctest::Contains("off_scale gives a number"));
}

TEST_CASE("a point may use a manual's words for its type and function, but not for its keys") {
  const Point point = point_with("type = 'INT32', function = 'Input Register', key = 'voltage'");
  CHECK(point.function == modbus::Function::read_input_registers);
  CHECK(to_json(decode(point, from_hex("FFFF FFFE"), 10)) == "-2");
  refuses_point("at = 1, type = 'u16', scale = '0,1', key = 'voltage'", "write scale = 0.1");
  refuses_point("at = 1, type = 'long', key = 'voltage'", "unknown type");
  CHECK(mistakes_in(driver_with("{ address = 30, type = 'u16', key = 'voltage' }")) ==
        R"(d.toml:6: unknown key "address"; write at = 30)");
  refuses_point("at = 1, type = 'u16', factor = 0.1, key = 'voltage'", "write scale in its place");
  refuses_point("at = 1, type = 'u16', gain = 10, key = 'voltage'", "then is scale = 0.1");
  refuses_point("at = 1, type = 'u16', key = 'power'", "choose from active_power");
  CHECK(mistakes_in(driver_with("{ at = 19.000, type = 'u16', key = 'voltage' }")).ends_with("without a point"));
  check_contains(mistakes_in(driver_with("{ at = 1, type = 'u16', key = 'voltage' }", "function = 4\n")),
                 "it belongs in [defaults]");
}

TEST_CASE("a scale on a key that is not a number is ignored, with one warning unless it is inherited") {
  const std::string scaled =
      driver_with("{ at = 1, type = 'u16', scale = 0.01, key = 'firmware' }", "[[model]]\nname = 'n'\n");
  CHECK(json_of(model_of(scaled), "firmware", "00CD", 1) == R"("205")");
  CHECK(warnings_of(scaled) ==
        "d.toml:8: scale has no effect on firmware, which is of kind text; remove it, or use format or names");
  CHECK(warnings_of(driver_with("{ at = 1, type = 'u16', key = 'firmware' }", "[defaults]\nscale = 0.01\n")).empty());
}

TEST_CASE("a unit or an offset that was probably meant otherwise gets a warning") {
  const auto energy_in = [](const std::string& unit) {
    return driver_with("{ at = 1, type = 'u16', key = 'active_energy_import', unit = '" + unit + "' }");
  };
  check_contains(warnings_of(energy_in("mwh")), R"(write "mWh" for that, or "MWh")");
  CHECK(warnings_of(energy_in("mWh")).empty());
  const std::string voltage = "{ at = 30001, type = 'u16', key = 'voltage' }";
  check_contains(warnings_of(driver_with(voltage, "address_offset = -30001\n")), "add function = 4");
  CHECK(warnings_of(driver_with(voltage, "address_offset = -30001\ndefaults.function = 4\n")).empty());
}

}  // namespace m2m::driver
