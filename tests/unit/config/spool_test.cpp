#include "config/spool.hpp"

#include <doctest/doctest.h>

#include "unit/config/table.hpp"

namespace m2m::config {
namespace {

TEST_CASE("[spool] takes sizes with units, and a rate or none") {
  const auto spool = [](std::string_view keys) { return test::read_table(read_spool, keys); };
  CHECK(spool("") == Spool{.enabled = true, .max_size = 256'000'000, .drain_rate = 500, .drain_delay = 3s});
  CHECK(spool("max_size = '100kB'").max_size == 100'000);
  CHECK(spool("max_size = '1.5 gb'").max_size == 1'500'000'000);
  CHECK(spool("max_size = '8GiB'").max_size == 8'589'934'592);
  CHECK(spool("drain_rate = 20").drain_rate == 20);
  CHECK_FALSE(spool("drain_rate = 'Unlimited'").drain_rate);
  CHECK(spool("drain_delay = '0s'").drain_delay == 0s);
  CHECK_FALSE(spool("enabled = false").enabled);
}

TEST_CASE("[spool] refuses what is not a size or a rate") {
  for (const std::string size : {"256", "'256'", "'MB'", "'99kB'", "'-1MB'", "'1001GB'", "'nanMB'", "'infGB'", "''"}) {
    CAPTURE(size);
    CHECK(test::table_mistakes(read_spool, "max_size = " + size).starts_with("config.toml:1: max_size must be a size"));
  }
  for (const std::string rate : {"0", "-1", "1.5", "'fast'", "true", "1000001"}) {
    CAPTURE(rate);
    CHECK(test::table_mistakes(read_spool, "drain_rate = " + rate).starts_with("config.toml:1: drain_rate must be"));
  }
}

}  // namespace
}  // namespace m2m::config
