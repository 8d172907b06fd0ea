#include "config/trim.hpp"

namespace m2m::config {
namespace {

struct Needs {
  bool whole = false;
  std::set<std::string> groups;
  std::vector<Device*> devices;
};

std::shared_ptr<const model::Model> with_only(const model::Model& whole, const std::set<std::string>& groups) {
  auto part = std::make_shared<model::Model>(whole);
  for (model::Group& group : part->groups) {
    if (!groups.contains(group.name)) group.points = std::vector<model::Point>();
  }
  part->make_commands = nullptr;
  part->made_commands = {};
  return part;
}

}  // namespace

void trim_models(Config& config) {
  std::map<const model::Model*, Needs> by_model;
  for (Device& device : config.devices) {
    if (!device.model) continue;
    Needs& needs = by_model[device.model.get()];
    needs.whole = needs.whole || device.backfill || !device.allow.empty();
    needs.groups.merge(device.selection.polled_groups());
    needs.devices.push_back(&device);
  }
  for (const auto& [whole, needs] : by_model) {
    if (needs.whole) continue;
    const auto part = with_only(*whole, needs.groups);
    for (Device* device : needs.devices) device->model = part;
  }
  config.catalog->unload_unused();
}

}  // namespace m2m::config
