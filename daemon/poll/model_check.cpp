#include "poll/model_check.hpp"

#include <algorithm>

#include <fmt/core.h>

#include "poll/identify.hpp"

namespace m2m::poll {
namespace {

constexpr Duration pause_after_error = 5s;
constexpr Duration pause_after_no_match = 30s;

bool has_polls(const plan::Profile& profile) {
  return std::ranges::any_of(profile.groups, [](const plan::GroupProfile& group) { return group.is_periodic(); });
}

void use_model(Device& device, const driver::Catalog& catalog, const Identity& identity, const model::Choices& choices,
               Instant now) {
  const std::string& name = identity.model()->name;
  std::shared_ptr<const model::Model> model;
  try {
    const model::ModelInfo* info = catalog.find(name);
    if (info == nullptr) throw std::runtime_error("a reload has removed it");
    model = catalog.load(*info, choices, identity.layout);
  } catch (const std::exception& error) {
    const std::string cause =
        fmt::format("its driver {} cannot be loaded: {}; correct the file and reload", name, error.what());
    device.log().error_once(cause);
    return device.set_unidentified(cause, pause_after_no_match, now);
  }
  device.set_model(model, now);
  if (!has_polls(*device.profile()))
    device.log().warn_once(fmt::format("poll, include and exclude leave nothing to read from a {}", name));
}

Task<> find_model(Channel& channel, Device& device, const driver::Catalog& catalog, ModelCheck reason) {
  const Identity identity = co_await identify(channel, device.unit(), catalog);
  if (identity.model() == nullptr) {
    // A meter that is booting or asleep fails its checks, which does not show that it was replaced.
    if (reason == ModelCheck::after_doubt) co_return {};
    const bool lasting = identity.error.empty() && !identity.meter_failed;
    device.set_unidentified(
        identity.explanation() +
            (lasting && identity.other_chain.empty() ? "; name its model in place of \"auto\"" : ""),
        lasting ? pause_after_no_match : pause_after_error, channel.now());
    co_return {};
  }
  use_model(device, catalog, identity, {}, channel.now());
  co_return {};
}

std::string explain_missing_chain(const Identity& identity, const model::ModelInfo& model) {
  if (!identity.error.empty() || !identity.other_chain.empty()) return identity.explanation();
  if (identity.meter_failed) return "its chain cannot be read: " + identity.unanswered;
  Strings starts;
  for (const modbus::Request& read : model.chain->marker_reads) starts.push_back(std::to_string(read.address()));
  return fmt::format("no chain starts with {} at any of the addresses {}; check model and slave_id",
                     quote(model.chain->marker), join(starts));
}

// The config names the model, but only the meter knows where its registers are.
Task<> find_layout(Channel& channel, Device& device, const driver::Catalog& catalog, ModelCheck reason) {
  const model::Model& configured = *device.settings().model;
  const std::vector<const model::ModelInfo*> only{&configured};
  const Identity identity = co_await identify(channel, device.unit(), only);
  if (identity.model() != nullptr) {
    use_model(device, catalog, identity, configured.choices, channel.now());
  } else if (reason != ModelCheck::after_doubt) {
    device.set_unidentified(explain_missing_chain(identity, configured), pause_after_error, channel.now());
  }
  co_return {};
}

Task<> confirm_model(Channel& channel, Device& device, const driver::Catalog& catalog, ModelCheck reason) {
  const model::Model& configured = *device.settings().model;
  const std::vector<const model::ModelInfo*> only{&configured};
  const Identity own = co_await identify(channel, device.unit(), only);
  if (own.model() != nullptr) device.set_contradiction("", channel.now());
  if (own.model() != nullptr || !own.error.empty() || own.meter_failed) co_return {};

  const Identity other = co_await identify(channel, device.unit(), catalog);
  if (other.model() != nullptr && other.model()->name != configured.name) {
    const std::string contradiction = fmt::format(
        R"(configured as {0}, but the meter identifies itself as {1}, so its values may be wrong; set model = "{1}")",
        configured.name, other.model()->name);
    device.log().warn_once(contradiction);
    device.set_contradiction(contradiction, channel.now());
  } else if (other.matches.empty() && other.error.empty() && reason != ModelCheck::after_doubt) {
    device.set_contradiction("", channel.now());
    device.log().warn_once(
        fmt::format("configured as {}, but the meter does not identify itself as one; check model and slave_id, and "
                    "that it has its measuring voltage",
                    configured.name));
  }
  co_return {};
}

}  // namespace

Procedure model_check(const std::shared_ptr<Device>& device, std::shared_ptr<const driver::Catalog> catalog,
                      ModelCheck reason) {
  const model::Model* configured = device->settings().model.get();
  auto* check = &find_model;
  if (configured != nullptr) check = configured->chain ? &find_layout : &confirm_model;
  const bool blocks_polls = device->learns_model() && reason != ModelCheck::after_doubt;
  return {blocks_polls ? Procedure::Share::half : Procedure::Share::tenth,
          [device, check, reason, catalog = std::move(catalog)](Channel& channel) {
            return check(channel, *device, *catalog, reason);
          }};
}

}  // namespace m2m::poll
