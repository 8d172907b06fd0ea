#include "base/json.hpp"

#include <cmath>

#include <doctest/doctest.h>

namespace m2m {

TEST_CASE("a number has its own digits and no more") {
  const auto text = [](auto number) {
    std::string out;
    append_number(out, number);
    return out;
  };
  CHECK(text(230.1F) == "230.1");
  CHECK(text(123456789012.345) == "123456789012.345");
  CHECK(text(-0.0) == "0");
  CHECK(text(1e-7) == "0.0000001");
  CHECK(text(-1.2345678901234567e-7) == "-0.00000012345678901234566");
  CHECK(text(1e21) == "1e+21");
  CHECK(text(NAN) == "null");
  CHECK(text(-HUGE_VAL) == "null");
  CHECK(round_to(2.0 / 3, 2) == 0.67);
}

TEST_CASE("any bytes become a JSON string") {
  CHECK(JsonWriter().value(std::string_view("\"\\\n\0\xB0", 5)).take() == R"("\"\\\u000a\u0000°")");
}

TEST_CASE("the writer separates nested values") {
  JsonWriter json;
  json.begin_object().field("a:", "[").key("list").begin_array().value(true).begin_object().end_object();
  json.value(std::optional<int>()).end_array().field_or_null("none", "").field("big", ~std::uint64_t{0});
  CHECK(json.end_object().take() == R"({"a:":"[","list":[true,{},null],"none":null,"big":18446744073709551615})");
}

}  // namespace m2m
