#include "import/numbers.hpp"
#include "unit/import/imported.hpp"

namespace m2m::test {
namespace {

Imported with_addresses(const Strings& addresses, const importer::Options& options = {}) {
  std::string list = "Name;Address;Type\n";
  for (std::size_t i = 0; i < addresses.size(); ++i) list += fmt::format("r{};{};float\n", i, addresses[i]);
  return Imported(list, options);
}

Imported with_scales(const std::string& title, const std::string& rows, const importer::Options& options = {}) {
  return Imported("Address;Type;Name;Unit;" + title + "\n" + rows, options);
}

}  // namespace

TEST_CASE("the address on the wire is found from the list's way of counting") {
  const std::vector<std::pair<Strings, std::string>> cases{{{"0", "16"}, "fc3 16"},
                                                           {{"1", "17"}, "fc3 16"},
                                                           {{"101", "17", "103"}, "fc3 16"},
                                                           {{"0x2", "0x10"}, "fc3 16"},
                                                           {{"0002H", "0010H"}, "fc3 16"},
                                                           {{"000A", "0010"}, "fc3 16"},
                                                           {{"30001", "30017"}, "fc4 16"},
                                                           {{"40001", "40017"}, "fc3 16"},
                                                           {{"400001", "400017"}, "fc3 16"},
                                                           {{"40001", "30017"}, "fc4 16"},
                                                           {{"40.001", "40,017"}, "fc3 16"},
                                                           {{"3x0001", "3x0017"}, "fc4 16"},
                                                           {{"0.0", "16.0"}, "fc3 16"},
                                                           {{"0-1", "16-17"}, "fc3 16"},
                                                           {{"40000", "40016"}, "fc3 40016"},
                                                           {{"50520", "50522"}, "fc3 50522"},
                                                           {{"4.0001E+04", "4,0017E+04"}, "fc3 16"},
                                                           {{"0x7530", "0x7532"}, "fc3 30002"}};
  for (const auto& each : cases) CHECK_MESSAGE(with_addresses(each.first).place("r1") == each.second, join(each.first));
}

TEST_CASE("a guessed address base is a warning, and flags replace each assumption") {
  const Imported guessed = with_addresses({"32260", "32262"});
  CHECK(guessed.place("r1") == "fc4 2261");
  for (const char* note : {"is a guess", "--address-base 0", "--function 3", "--order CDAB"}) {
    check_contains(guessed.notes(), note);
  }
  check_contains(with_addresses({"100", "102"}).notes(), "does not show whether it counts from 0 or 1");
  const Imported told = with_addresses({"32260", "32262"}, {.address_base = 0, .function = 4, .order = "CDAB"});
  CHECK(told.place("r1") == "fc4 32262");
  CHECK(told.point("r1").format->order.swap_words);
  CHECK(told.notes() == "\n");
  CHECK(with_addresses({"0002", "0010"}, {.hex = true}).place("r1") == "fc3 16");
  CHECK(with_addresses({"31000", "31020"}, {.address_base = 30000}).place("r1") == "fc4 1020");
}

TEST_CASE("other columns settle the address base") {
  CHECK(Imported("Name,Address,Type,Function\nr,32260,float,3\n").place("r") == "fc3 32260");
  CHECK(Imported("Name,Address,Type,Function\nr,40001,float,4\n").place("r") == "fc4 0");
  CHECK(Imported("Name,Address,Hex,Type\nr,30102,0065,float\n").place("r") == "fc4 101");
  CHECK(Imported("Name,Register,Address,Type\nr,2,1,float\n").place("r") == "fc3 1");
}

TEST_CASE("a scale is read as the list means it") {
  CHECK(with_scales("Scale", "0;u16;Voltage L1;V;0,1\n").scale("voltage_l1_n") == 0.1);
  CHECK(with_scales("Scale", "0;u16;Voltage L1;V;1/100\n").scale("voltage_l1_n") == 0.01);
  CHECK(with_scales("Scale", "0;u16;Voltage L1;V;-2\n").scale("voltage_l1_n") == 0.01);
  CHECK(with_scales("Decimals", "0;u16;Voltage L1;V;2\n").scale("voltage_l1_n") == 0.01);
  CHECK(with_scales("Transform", "0;u16;Voltage L1;V;scale(0.1)\n").scale("voltage_l1_n") == 0.1);
  CHECK(with_scales("Note", "0;u16;Voltage L1;0.01V\n").scale("voltage_l1_n") == 0.01);
  CHECK(with_scales("Note", "0;s32;Active power;kW/100\n").scale("active_power") == 10);
  CHECK(with_scales("Resolution", "0;s32;Active power;kW;10 W\n").scale("active_power") == 10);
  CHECK(with_scales("Divisor", "32.260;u32;Voltage L1;V;1.000\n").scale("voltage_l1_n") == 0.001);
  CHECK(with_scales("Multiplier", "0;s32;Active power;W;10\n").scale("active_power") == 10);
  CHECK(with_scales("Gain", "0;u16;Voltage L1;V;10\n1;s32;Active power;kW;100\n").scale("active_power") == 10);
}

TEST_CASE("a scale that can be read in two ways skips its row until a flag settles it") {
  const std::string rows =
      "0;float;Frequency;Hz;1\n2;s32;Active power;W;10\n4;u16;Current L1;A;1,000\n"
      "5;u16;Voltage L1;V*10\n6;u16;Voltage L2;0.1V;/10\n";
  const Imported open = with_scales("Gain", rows.substr(0, rows.find("\n6;")));
  CHECK(open.report.skipped.size() == 3);
  check_contains(open.notes(), "--scale");
  check_contains(open.notes(), "--decimal-mark");
  const Imported told = with_scales("Gain", rows, {.scale = importer::ScaleRule::divide, .decimal_mark = '.'});
  CHECK(told.scale("active_power") == 0.1);
  CHECK(told.scale("current_l1") == 0.001);
  check_contains(told.notes(), "line 6: it has a scale in two columns");
}

TEST_CASE("a scale in prose or in an unknown column is not taken for 1") {
  const Imported list = with_scales("Description;Precision",
                                    "0;u16;Voltage L1;V;in steps of 0,1 V\n1;u16;Voltage L2;V;;0.01\n"
                                    "2;u16;Voltage L3 x10;V\n3;u16;Current L1;A;max 100, see 0x10 and 10.1\n");
  CHECK(list.report.skipped.size() == 3);
  check_contains(list.notes(), "line 2: its text or an unused column seems to give a scale");
  CHECK(list.scale("own_current_l1") == 1);
}

TEST_CASE("an empty scale is pointed out if other integers of its unit have a scale") {
  const Imported list = with_scales("Scale",
                                    "0;u16;Voltage L1;V;0,1\n1;u16;Voltage L2;V;\n2;u16;Voltage L3;V;n/a\n"
                                    "3;u16;Voltage L1-L2;V;1\n4;float;Voltage L2-L3;V;\n6;s32;Active power;W;\n");
  check_contains(list.notes(), "the scale of lines 3, 4 is empty");
  CHECK(list.scale("voltage_l2_n") == 1);
}

TEST_CASE("a thousandth in both the unit and the scale is pointed out") {
  check_contains(with_scales("Scale", "0;u16;Current L1;mA;0,001\n").notes(), "are applied in line 2");
}

TEST_CASE("numbers are read as spreadsheets write them") {
  const std::vector<std::pair<std::string_view, double>> cases{
      {"0,001", 0.001}, {"1,00E-03", 0.001}, {"10^-2", 0.01}, {".5", 0.5}, {"1 000", 1000}, {"1.000,5", 1000.5}};
  for (auto [text, number] : cases) CHECK(importer::take_number(text, std::nullopt) == number);
}

TEST_CASE("a row without a type is u16 only if its neighbours leave it one register") {
  const std::string list = "Name,Address,Unit\nVoltage L1,0,V\nActive power,1,W\nCurrent L1,2,A\nCurrent L2,4,A\n";
  const Imported bare(list);
  CHECK(bare.point("voltage_l1_n").count == 1);
  CHECK(bare.model->point("active_power") == nullptr);
  check_contains(bare.notes(), "line 4: it has no type");
  CHECK(Imported(list, {.type = "float"}).point("current_l2").count == 2);
}

}  // namespace m2m::test
