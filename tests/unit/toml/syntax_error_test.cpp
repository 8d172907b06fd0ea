#include "toml/document.hpp"
#include "unit/captured_log.hpp"
#include "unit/helpers.hpp"

namespace m2m {
namespace {

std::string syntax_report(const std::string& text) {
  Problems problems;
  return parse_document(text, "f", problems) ? "accepted" : BadFile(problems.sorted()).what();
}

void check_remedies(const std::vector<std::pair<std::string, std::string>>& cases) {
  for (const auto& [text, remedy] : cases) {
    const std::string report = syntax_report(text);
    CHECK_MESSAGE(report.ends_with(remedy), text, " gives ", report);
  }
}

std::string first_text(const std::string& text) {
  Problems problems;
  return parse_document(text, "f", problems).value().root.children.at(0).text;
}

}  // namespace

TEST_CASE("a value that is not TOML gets the line to write") {
  check_remedies({
      {"slave_id = 01", "drop the zero and write slave_id = 1"},
      {"slave_id = 000 # none", "write slave_id = 0"},
      {"p = [\n{ key = 'a = 01', at = 0100 },\n]", "write at = 100, or 0x0100 if it is hexadecimal"},
      {"ids = [1, 02]", "drop the zero and write 2"},
      {"at = 001Ah", "write at = 0x001A"},
      {"at = 0X1A", "write at = 0x1A"},
      {"at = 00FF", "write at = 0x00FF"},
      {"delay = 1h", R"(write delay = "1h")"},
      {"poll = { live = 2 sec, energy = '1m' }", R"(write live = "2 sec")"},
      {"host = 192.168.1.5", R"(write host = "192.168.1.5")"},
      {"serial = /dev/ttyUSB0", R"(write serial = "/dev/ttyUSB0")"},
      {"echo = True", "write echo = true"},
      {"echo = no", "write echo = false"},
      {"scale = 0,1", "write scale = 0.1"},
      {"p = { scale = -0,1, at = 1 }", "write scale = -0.1"},
      {"scale = .5", "write scale = 0.5"},
      {"scale = \u22121", "write scale = -1"},
      {"baud = 9 600", "write baud = 9600"},
      {"baud = 9,600", "write baud = 9600, or 9.600 if the comma marks decimals"},
      {"ct_ratio = 200/5", "write ct_ratio = 40"},
      {"ct_ratio = 1.000/5", "for 1000/5, write ct_ratio = 200"},
      {"slave_id = 01H", "write slave_id = 0x01"},
      {"missing = FFFF", "write missing = 0xFFFF"},
      {"name = EFFE", R"(write name = "EFFE")"},
      {"order = CDAB", R"(write order = "CDAB")"},
      {"slave_id = \uFF11", "write slave_id = 1"},
      {"slave_id = 1,2", "write a [[device]] for each meter"},
      {"poll = { live = 1,5s }", R"(write live = "1,5s")"},
      {"name =", "name has no value; give it one, or remove it"},
  });
}

TEST_CASE("the habits of other formats are named") {
  check_remedies({
      {"baud: 9600", "write baud = 9600"},
      {"host: meter # ours", R"(write host = "meter")"},
      {"mqtt:\n  qos: 1", "this looks like YAML; write [tables], and key = value on a line each"},
      {"{\n\"a\": 1\n}", "this looks like JSON; write [tables], and key = value on a line each"},
      {"; the cabinet", "a comment begins with #"},
      {"baud = 9600 // fast", "a comment begins with #"},
      {"baud = 9600;", R"(remove the ";")"},
      {"name = 'a',", R"(remove the ",")"},
      {"Slave ID = 1", "write slave_id"},
      {"poll = { live: '1s' }", "a key takes = and not a colon, also inside { }"},
      {"[[device]]\nname = 'a'\n\nname = 'b'", "or begin the next table with [[device]]"},
      {"[mqtt]\nqos = 1\nqos = 0", "keep one of the two"},
      {"Main cabinet", "put # before a comment"},
      {"a = 1 b = 2", "needs a line of its own"},
      {"[[device]", "one that repeats like [[device]]"},
      {"name = \"main", "the same quote that begins it"},
      {"name = \"main”", R"(plain ones ("))"},
      {"name = „main“", R"(plain ones ("))"},
      {"name ＝ 'a'", "with plain characters"},
      {R"(dir = "C:\meters")", R"(as in 'a\b')"},
      {"poll = { live = '1s', }", "remove the one before }"},
      {"p = { at = 1 key = 'a' }", "a comma is missing between two keys"},
      {"p = [\n{ at = 1 }\n{ at = 2 }\n]", "a comma is missing before this entry, or a bracket is not closed"},
      {"p = [\n{ at = 1\n{ at = 2 }\n]", "add its }"},
  });
}

TEST_CASE("an inline table over several lines gets the other form") {
  CHECK(syntax_report("[[device]]\npoll = {\n  live = \"1s\",  # fast\n  energy = \"1m\"\n}\n") ==
        "f:2: not valid TOML: TOML forbids an inline table over several lines; put { ... } on one line, or give each "
        "key a line of its own, as in poll.live = \"1s\"");
  check_remedies(
      {{"poll = { live = '1s',\n energy = '1m' }", "as in poll.live = '1s'"},
       {"[[block]]\npoints = [\n{ at = 1,\n  key = 'a' },\n]", "[[block.points]] with one key on each line"}});
}

TEST_CASE("both Markdown fences are named, and the mistakes between them") {
  CHECK(syntax_report("```toml\na = 01\n```\n") ==
        "f:1: not valid TOML: this line is a Markdown fence that was pasted with the text; remove it\n"
        "f:2: not valid TOML: a number cannot begin with 0; drop the zero and write a = 1\n"
        "f:3: not valid TOML: this line is a Markdown fence that was pasted with the text; remove it");
}

TEST_CASE("the line to write never repeats a secret") {
  for (const char* text : {"pasword = x4711", "pass: x4711", "url = mqtt://me:x4711", "login = {\n pin = 4711\n}"}) {
    CHECK_MESSAGE(syntax_report(text).find("4711") == std::string::npos, text);
    CHECK(syntax_report(text).starts_with("f:1: "));
  }
}

TEST_CASE("odd spaces count as spaces, except in text") {
  CHECK(first_text("\u00A0a\u00A0=\u202F'x\u00A0y'\u3000# z\u00A0\n\uFEFFb\u200B = 1") == "x\u00A0y");
}

TEST_CASE("a line with more stray bytes than UTF-8 characters is not garbled either") {
  const test::CapturedLog log;
  CHECK(first_text("a = 'Küche' # gr\xF6\xDF"
                   "e") == "Küche");
  CHECK(log.count("f:1: the byte 0xF6 in column 17") == 1);
  CHECK(first_text("a = 'Z\xE4hler S\xFC"
                   "d \xD8\xB2'") == "Zähler Süd Ø²");
}

TEST_CASE("a stray byte gets a warning, and garbles nothing else") {
  const test::CapturedLog log;
  CHECK(first_text("a = 'Küche 20\xB0 Süd'") == "Küche 20° Süd");
  CHECK(log.count("f:1: the byte 0xB0 in column 14 is not UTF-8, and is read as \"°\"") == 1);
  CHECK(first_text("a = 'Печь' # \xE2\x80\r\n# 20\xB0") == "Печь");
  CHECK(log.count("f:1: the byte 0xE2 in column 14") == 1);
  CHECK(log.count("f:2: the byte 0xB0 in column 5") == 1);
  // In Windows-1252, the last two characters of this text are valid UTF-8 by chance.
  CHECK(first_text("a = '\x84Gro\xDF\x93'") == "„Groß“");
  CHECK(log.lines().size() == 3);
}

TEST_CASE("Shift JIS is named as the likely cause") {
  const test::CapturedLog log;
  // The second byte of 表 and of ソ is a backslash, and 81 40 is the ideographic space.
  for (const char* line : {"b = \"\x95\x5C\"", "b = \"\x83\x5C\x81\x5B\x83\x89\x81\x5B\"", "\x81\x40 b = 1"}) {
    CHECK(syntax_report(std::string("a = 1\n") + line) ==
          "f:2: not valid TOML, probably because the file is in Shift JIS; save it as UTF-8");
  }
  CHECK(syntax_report("a = 1\nb = '\x83\x81\x83\x43\x83\x93'") == "accepted");
  CHECK(log.count("f:2: this is not UTF-8 but probably Shift JIS") == 4);
}

}  // namespace m2m
