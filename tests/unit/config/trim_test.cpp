#include "config/trim.hpp"

#include "unit/helpers.hpp"

namespace m2m::config {

TEST_CASE("trimming keeps what any device of a model polls, and all of a model that takes commands") {
  Config config = parse(R"(bus = [{ name = 'b', host = 'h' }]
device = [
  { name = 'a', slave_id = 1, model = 'woehner-miez' },
  { name = 'b', slave_id = 2, model = 'woehner-miez', poll = { demand = '1m' } },
  { name = 'c', slave_id = 3, model = 'ducati-r8' },
  { name = 'd', slave_id = 4, model = 'ducati-r8', allow = ['reset_extremes'] },
  { name = 'e', slave_id = 5, model = 'auto' },
])",
                        "c.toml");
  const std::weak_ptr<const model::Model> whole = config.devices[0].model;
  const std::size_t live_points = whole.lock()->group("live")->points.size();
  trim_models(config);

  CHECK(whole.expired());
  CHECK(config.devices[0].model == config.devices[1].model);
  const model::Model& miez = *config.devices[0].model;
  CHECK(miez.group("live")->points.size() == live_points);
  CHECK_FALSE(miez.group("demand")->points.empty());
  CHECK(miez.group("harmonics")->points.empty());
  CHECK(miez.commands().empty());
  CHECK(config.devices[3].model->command("target_cos_phi") != nullptr);
  // What "auto" finds later is whole.
  CHECK(config.catalog->load(*config.catalog->find("woehner-miez"))->command("reset_energy") != nullptr);
}

}  // namespace m2m::config
