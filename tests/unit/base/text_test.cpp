#include "base/text.hpp"

#include "base/table.hpp"
#include "base/unicode.hpp"
#include "unit/helpers.hpp"

namespace m2m {

TEST_CASE("lower and trim leave other alphabets alone") {
  CHECK(lower("RTU-Ä") == "rtu-Ä");
  CHECK(trim(" \ta b\r\n") == "a b");
  CHECK(trim("  ").empty());
}

TEST_CASE("split keeps empty parts, and join undoes it") {
  CHECK(split(",a,,b,", ',') == Strings{"", "a", "", "b", ""});
  CHECK(join(split(",a,,b,", ','), ",") == ",a,,b,");
  CHECK(join_some({"a", "b", "c"}, 3) == "a, b, c");
  CHECK(join_some({"a", "b", "c"}, 1) == "a and 2 more");
  CHECK(counted(1, "key") == "1 key");
  CHECK(counted(0, "key") == "0 keys");
}

TEST_CASE("an integer is the whole text") {
  CHECK(parse_integer("-12") == -12);
  CHECK(parse_integer("0x1F") == 31);
  for (const std::string text : {"", "0x", "0x-5", "1.0", "12a", " 1", "9223372036854775808"}) {
    CHECK_MESSAGE(!parse_integer(text), text);
  }
}

TEST_CASE("a near miss gets a suggestion, and anything else the choices") {
  const Strings keys{"baud", "parity", "slave_id", "timeout"};
  CHECK(suggest("buad", keys) == R"(did you mean "baud"?)");
  CHECK(suggest("PARITY", keys) == R"(did you mean "parity"?)");
  CHECK(suggest("baud_rate", keys) == R"(did you mean "baud"?)");
  CHECK(suggest("slave", keys) == R"(did you mean "slave_id"?)");
  CHECK(suggest("colour", keys) == "choose from baud, parity, slave_id, timeout");
  CHECK(suggest("x", {}) == "there is none to choose");
}

TEST_CASE("text in a message is short, on one line, and cannot steer a terminal") {
  CHECK(quote(std::string(500, 'a')) == '"' + std::string(80, 'a') + "...\"");
  CHECK(printable("a\n\x1B[2J\u009Bé") == "a\\x0A\\x1B[2J\\x9Bé");
  CHECK(printable("\xC3(") == "\uFFFD(");
}

TEST_CASE("what is not UTF-8 is read as Windows-1252") {
  CHECK(to_utf8("Wöhner €") == "Wöhner €");
  CHECK(to_utf8("W\xF6hner \x80 \x9F \x81") == "Wöhner € Ÿ \uFFFD");
  CHECK(to_utf8("\xC0\xAF") == "À¯");            // an overlong slash
  CHECK(to_utf8("\xED\xA0\x80") == "í\u00A0€");  // a surrogate
}

TEST_CASE("a text file reads the same in every encoding") {
  for (const std::string& bytes : test::in_every_encoding("a = 'K\xFC\x63he'\nb = 1\n")) {
    CHECK(decode_text_file(bytes) == "a = 'Küche'\nb = 1\n");
  }
  CHECK(decode_text_file("\xFF\xFE\x3D\xD8\x0C\xDD") == "🔌");
  CHECK(decode_text_file("\xFF\xFE\x3D\xD8") == "\uFFFD");
  CHECK(decode_text_file("# 20\xB0\nKüche") == "# 20°\nKüche");
  CHECK(decode_text_file("").empty());
}

TEST_CASE("a table aligns by characters and drops empty columns") {
  Table table("llr");
  table.add({"°C", "", "1"});
  table.add({"var", "", "100"});
  table.add({"x"});
  CHECK(table.text(" ") == " °C     1\n var  100\n x\n");
}

}  // namespace m2m
