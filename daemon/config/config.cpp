#include "config/config.hpp"

#include <algorithm>
#include <cstdlib>

#include <fmt/core.h>

#include "config/conflicts.hpp"
#include "config/fields.hpp"

namespace m2m::config {
namespace {

std::string environment(const char* name) {
  const char* value = std::getenv(name);
  return value == nullptr ? "" : value;
}

std::string default_state_dir() {
  // systemd separates several folders with colons.
  if (const std::string given = environment("STATE_DIRECTORY"); !given.empty()) return given.substr(0, given.find(':'));
  if (const std::string xdg = environment("XDG_STATE_HOME"); xdg.starts_with('/')) return xdg + "/meter2mqtt";
  if (const std::string home = environment("HOME"); !home.empty()) return home + "/.local/state/meter2mqtt";
  return "/var/lib/meter2mqtt";
}

std::shared_ptr<const driver::Catalog> read_catalog(Section& file, Problems& problems) {
  const Strings folders = file.texts("driver_dirs");
  if (folders.empty()) {
    static const auto builtin = std::make_shared<const driver::Catalog>();
    return builtin;
  }
  auto catalog = std::make_shared<driver::Catalog>();
  for (const std::string& folder : folders) {
    try {
      catalog->add_folder(beside_file(file, folder), problems);
    } catch (const std::runtime_error& error) {
      file.problem("driver_dirs", error.what());
    }
  }
  return catalog;
}

std::vector<Section> limited_sections(Section& file, std::string_view key) {
  std::vector<Section> sections = file.sections(key);
  if (sections.size() <= Config::max_devices) return sections;
  file.problem(key, fmt::format("there are {} [[{}]] tables, and the limit is {}; share them between several daemons",
                                sections.size(), key, Config::max_devices));
  return {};
}

// A second key of the same name in a batch's element could credit the reading to another device.
void check_keys_for_batch(const Section& section, const Device& device) {
  for (const char* key : {"device", "group"}) {
    if (!device.model || device.model->point(key) == nullptr) continue;
    section.problem("model", "the model has a key " + quote(key) +
                                 ", which batch adds to each reading; rename it in the driver, or remove batch");
  }
}

void read_meters(Section& file, Config& config) {
  Conflicts conflicts;
  if (const auto http = config.http.listen ? file.section("http") : std::nullopt)
    conflicts.add(config.http.listen.value(), Conflicts::http_owner, *http, "listen");
  BusNames bus_names;
  for (Section& section : limited_sections(file, "bus")) {
    const Bus& bus = config.buses.emplace_back(read_bus(section));
    bus_names.emplace(bus.name, config.buses.size() - 1);
    conflicts.add(bus, section);
  }
  for (Section& section : limited_sections(file, "device")) {
    if (file.too_many_problems()) return;
    conflicts.add(config.devices.emplace_back(read_device(section, config.buses, bus_names, *config.catalog)), section);
    if (config.mqtt.batch) check_keys_for_batch(section, config.devices.back());
  }
}

void check_batch_for_home_assistant(Section& file, const Config& config) {
  if (!config.mqtt.batch || !config.home_assistant.enabled) return;
  const auto home_assistant = file.section("home_assistant");
  if (!home_assistant || home_assistant->has("interval")) return;
  home_assistant->problem(
      "enabled", R"(Home Assistant cannot read batches; add interval = "10s" to [home_assistant], which gives its )"
                 "entities topics of their own, or remove batch from [mqtt]");
}

Config read(const std::optional<Document>& document, std::shared_ptr<const driver::Catalog> catalog,
            Problems& problems) {
  if (!document) throw BadFile(problems.sorted());
  Section file(*document, problems);
  Config config;
  config.state_dir = read_path(file, "state_dir").value_or(default_state_dir());
  config.catalog = catalog ? std::move(catalog) : read_catalog(file, problems);
  const Node empty;
  config.mqtt = read_mqtt(file.section("mqtt").value_or(file.child(empty)));
  config.spool = read_spool(file.section("spool").value_or(file.child(empty)));
  config.home_assistant = read_home_assistant(file.section("home_assistant").value_or(file.child(empty)));
  check_batch_for_home_assistant(file, config);
  config.http = read_http(file);
  read_meters(file, config);
  file.reject_unknown();
  const bool has_proxy = std::ranges::any_of(config.buses, [](const Bus& bus) { return bus.proxy.has_value(); });
  if (config.devices.empty() && !has_proxy && problems.empty()) {
    file.problem("device",
                 "there is nothing to poll; add a [[bus]] and a [[device]], or let `meter2mqtt scan` write them");
  }
  problems.log_warnings();
  problems.throw_if_any();
  return config;
}

}  // namespace

Config load(const std::string& path) {
  Problems problems;
  return read(load_document(path, problems), nullptr, problems);
}

Config parse(std::string_view text, const std::string& path, std::shared_ptr<const driver::Catalog> catalog) {
  Problems problems;
  return read(parse_document(text, path, problems), std::move(catalog), problems);
}

}  // namespace m2m::config
