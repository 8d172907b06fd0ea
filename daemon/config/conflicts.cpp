#include "config/conflicts.hpp"

#include <fmt/core.h>

namespace m2m::config {
namespace {

void claim_name(std::map<std::string, int>& names, const std::string& name, const Section& section) {
  const auto [first, inserted] = names.emplace(name, section.line());
  if (!inserted && !name.empty()) {
    section.problem("name", fmt::format("the name {} is taken at line {}; choose another", quote(name), first->second));
  }
}

}  // namespace

void Conflicts::add(const Bus& bus, const Section& section) {
  claim_name(bus_names_, bus.name, section);
  if (bus.proxy) add(bus.proxy->listen, "the proxy of the bus " + quote(bus.name), section, "proxy");
  const std::string endpoint = bus.link->canonical_endpoint();
  if (endpoint.empty()) return;
  if (bus.link->properties().is_dialed_in) {
    const transport::HostAddress& address = *bus.link->address();
    return add(Listen{address.host, address.port}, "the bus " + quote(bus.name), section, "listen");
  }
  const auto [first, inserted] = endpoints_.emplace(endpoint, Owner{bus.name, section.line()});
  if (inserted) return;
  section.problem(bus.link->config_keys().front().first,
                  fmt::format("{} belongs to the bus {} at line {} already; put all of its devices on that bus",
                              bus.link->endpoint(), quote(first->second.name), first->second.line));
}

void Conflicts::add(const Listen& listen, std::string owner, const Section& section, std::string_view key) {
  for (const auto& [taken, first] : listeners_) {
    if (!taken.overlaps(listen)) continue;
    std::string message =
        fmt::format("{} at line {} listens on {} already; choose another port", first.name, first.line, taken.text());
    // The status page gets the port first, and polling goes on without the proxy.
    if (key == "proxy" && first.name == http_owner) return section.warning(key, std::move(message));
    return section.problem(key, std::move(message));
  }
  listeners_.emplace_back(listen, Owner{std::move(owner), section.line()});
}

void Conflicts::add(const Device& device, Section& section) {
  claim_name(device_names_, device.name, section);
  const Node* id = section.node("slave_id");
  if (device.bus == unknown_bus || id == nullptr || !id->is_number() || id->integer != device.slave_id) return;
  const std::optional<int> part = device.model ? device.model->address_shift : std::nullopt;
  std::vector<Owner>& owners = slaves_[{device.bus, device.slave_id}];
  for (const Owner& owner : owners) {
    if (owner.part != part) continue;
    section.problem(
        "slave_id",
        fmt::format("slave {} on this bus is the device {} at line {} already; {}", device.slave_id, quote(owner.name),
                    owner.line, part ? "choose another feeder in options" : "give each meter an id of its own"));
    return;
  }
  owners.push_back({device.name, section.line(), part});
}

}  // namespace m2m::config
