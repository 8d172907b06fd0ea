#include "cli/target_flags.hpp"

#include <algorithm>
#include <filesystem>

#include "base/log.hpp"

namespace m2m::cli {

void TargetFlags::add_to(Subcommand& command) {
  command.flags.push_back({"device", "DEVICE", "The name of a device in the config", &device_});
  command.flags.push_back({"--slave-id", "N", "The slave id; default 1", &slave_id_});
  command.flags.push_back({"--model", "MODEL", "The model; default auto", &model_});
  catalog_.add_to(command);
  link_.add_to(command);
}

Strings TargetFlags::take_words(Strings later) {
  if (!device_.empty() && (uses_flags() || later.empty())) later.insert(later.begin(), std::exchange(device_, ""));
  return later;
}

Target TargetFlags::resolve() const {
  if (link_.trace()) log::start(log::Level::trace, log::Style::plain);
  return uses_flags() ? from_flags() : from_config();
}

Target TargetFlags::resolve_for_requests() const {
  Target target = resolve();
  if (!target.bus.passive) return target;
  throw BadUsage("this needs requests, but a passive bus sends nothing; stop the other master, and leave out passive");
}

Target TargetFlags::from_config() const {
  if (device_.empty() && catalog_.config_file.empty()) {
    throw BadUsage("name a meter: --config FILE DEVICE, or --serial PATH --baud N or --host HOST with --slave-id N");
  }
  std::error_code ignored;
  if (catalog_.config_file.empty() && device_.ends_with(".toml") && std::filesystem::exists(device_, ignored))
    throw config_without_flag(device_);
  if (!catalog_.options.empty() || !catalog_.driver_dirs.empty()) {
    throw BadUsage("a device of a config takes its options and drivers from there; remove --option and --driver-dir");
  }
  const config::Config config =
      config::load(catalog_.config_file.empty() ? config::default_file : catalog_.config_file);
  Strings names;
  for (const config::Device& device : config.devices) {
    const bool only_one = device_.empty() && config.devices.size() == 1;
    if (only_one || device.name == device_) return {config.bus_of(device), device, config.catalog};
    names.push_back(device.name);
  }
  if (device_.empty()) throw BadUsage(fmt::format("name one of the config's devices: {}", join_some(names, 12)));
  throw BadUsage(fmt::format("unknown device {}; {}", quote(device_), suggest(device_, names)));
}

Target TargetFlags::from_flags() const {
  if (!device_.empty()) {
    throw BadUsage(
        fmt::format("the device {} takes its link, slave id and model from the config; remove its name or those flags",
                    quote(device_)));
  }
  Target target{.bus = link_.bus(), .catalog = catalog_.load()};
  const auto [min, max] = target.bus.slave_ids();
  const int id = slave_id_.value_or(1);
  if (id < min || id > max) throw BadUsage(fmt::format("--slave-id is {}, but must be from {} to {}", id, min, max));
  target.device.slave_id = static_cast<std::uint8_t>(id);
  target.device.name = fmt::format("slave {}", id);
  if (!model_.empty() && lower(model_) != "auto") {
    target.device.model = catalog_.load_model(*target.catalog, model_);
  } else if (!catalog_.options.empty()) {
    throw BadUsage("--option belongs to one model; name it with --model");
  }
  return target;
}

}  // namespace m2m::cli
