#include "config/device.hpp"

#include <algorithm>

#include <fmt/core.h>

#include "base/typed_text.hpp"
#include "base/unicode.hpp"
#include "config/fields.hpp"
#include "config/passive.hpp"

namespace m2m::config {
namespace {

constexpr std::size_t max_label_size = 128;

std::size_t read_bus_name(Section& section, const BusNames& bus_names) {
  const auto name = section.text("bus");
  if (!name) {
    if (bus_names.size() == 1 && !section.has("bus")) return bus_names.begin()->second;
    section.require("bus", quote(bus_names.empty() ? "cabinet" : bus_names.begin()->first));
    return unknown_bus;
  }
  if (const auto found = bus_names.find(*name); found != bus_names.end()) return found->second;
  Strings names;
  for (const auto& entry : bus_names) {
    if (!entry.first.empty()) names.push_back(entry.first);
  }
  section.problem("bus", fmt::format("unknown bus {}; {}", quote(*name),
                                     names.empty() ? "add a [[bus]] of that name" : suggest(*name, names)));
  return unknown_bus;
}

std::uint8_t read_slave_id(Section& section, const Bus* bus) {
  section.require("slave_id", "1");
  const auto [min, max] = bus != nullptr ? bus->slave_ids() : std::pair(0, 255);
  return static_cast<std::uint8_t>(section.integer("slave_id", min, max).value_or(0));
}

model::Choices read_choices(Section& device, const model::ModelInfo& info) {
  auto section = device.section("options");
  if (!section) return {};
  if (info.options.empty()) {
    device.problem("options", fmt::format("{} has no options; remove the key", info.name));
    return {};
  }
  model::Choices choices;
  for (const model::Option& option : info.options) {
    if (const std::size_t choice = section->choice(option.name, option.choices).value_or(0))
      choices[option.name] = choice;
  }
  section->reject_unknown();
  return choices;
}

// False if the model is neither known nor "auto".
bool read_model(Section& section, const driver::Catalog& catalog, Device& device) {
  section.require("model", R"("auto")");
  const auto name = section.text("model");
  const bool has_options = section.node("options") != nullptr;
  if (!name) return false;
  if (lower(tidy(*name)) == "auto") {
    if (has_options) section.problem("options", "options belong to one model; name it in place of \"auto\"");
    return true;
  }
  const model::ModelInfo* info = catalog.find(*name);
  if (info == nullptr) {
    if (!section.too_many_problems()) section.problem("model", catalog.explain_unknown(*name, {"auto"}));
    return false;
  }
  try {
    device.model = catalog.load(*info, read_choices(section, *info));
  } catch (const BadFile& error) {
    section.problem("options",
                    fmt::format("the driver does not work with these options: {}", error.problems().front().text()));
  }
  return device.model != nullptr;
}

Strings qualifiers_of(const Models& models) {
  std::set<std::string> qualifiers;
  for (const auto& model : models) qualifiers.insert(model->qualifiers.begin(), model->qualifiers.end());
  return {qualifiers.begin(), qualifiers.end()};
}

void read_labels(Section& device, const Models& models, std::map<std::string, std::string>& labels) {
  auto section = device.section("labels");
  if (!section || models.empty()) return;
  const Strings qualifiers = qualifiers_of(models);
  for (const Node& entry : section->entries()) {
    if (section->too_many_problems()) return;
    const std::string label = section->text(entry.key).value_or("?");
    if (!std::ranges::binary_search(qualifiers, lower(entry.key))) {
      section->problem(
          entry, fmt::format("no key has a channel or phase {}; {}", quote(entry.key), suggest(entry.key, qualifiers)));
    } else if (trim(label).empty() || character_count(label) > max_label_size) {
      section->problem(entry, fmt::format("a label is 1 to {} characters long", max_label_size));
    }
    labels[lower(entry.key)] = label;
  }
}

// Reads a name for people. Empty if the key is absent.
std::string read_display_name(Section& section, std::string_view key) {
  const std::string text = section.text(key).value_or("");
  if (character_count(text) > max_label_size)
    section.problem(key, fmt::format("{} is at most {} characters long; shorten it", quote(key), max_label_size));
  return std::string(trim(text));
}

void read_areas(Section& section, bool labels_are_known, Device& device) {
  auto areas = section.section("areas");
  if (!areas || !labels_are_known) return;
  for (const Node& entry : areas->entries()) {
    if (areas->too_many_problems()) return;
    device.areas[lower(entry.key)] = read_display_name(*areas, entry.key);
    if (device.labels.contains(lower(entry.key))) continue;
    areas->problem(entry, fmt::format(R"({} has no label to name its device; add it to labels = {{ ch1 = "Oven" }})",
                                      quote(entry.key)));
  }
}

// "for a transformer of 100/5, write 20" for "100/5", "100:5" or "100 A / 5 A". Empty for other text.
std::string ratio_meant_by(std::string text) {
  std::erase_if(text, [](char c) { return c == ' ' || c == 'A' || c == 'V'; });
  std::string_view rest = text;
  if (has_thousands_point(text)) rest = text.erase(text.find('.'), 1);
  const double primary = take_decimal(rest).value_or(0);
  if (!rest.starts_with('/') && !rest.starts_with(':')) return "";
  rest.remove_prefix(1);
  const double secondary = take_decimal(rest).value_or(0);
  if (primary == 0 || secondary == 0 || !rest.empty()) return "";
  return fmt::format("for a transformer of {}/{}, write {}", primary, secondary, primary / secondary);
}

double read_ratio(Section& section, const char* key) {
  constexpr const char* example = "for a transformer of 200/5, write 40";
  const Node* node = section.node(key);
  if (const std::string meant = node == nullptr ? "" : ratio_meant_by(tidy(node->text)); !meant.empty()) {
    section.problem(key, fmt::format("{} is a number without quotes; {}", key, meant));
    return 1;
  }
  const double ratio = section.number(key).value_or(1);
  if (ratio >= 0.001 && ratio <= 1e6) return ratio;
  section.problem(key, fmt::format("{} must be from 0.001 to 1000000; {}", key,
                                   ratio < 0 ? "for a meter that is wired backwards, add reversed = true" : example));
  return 1;
}

model::Correction read_correction(Section& section) {
  return {read_ratio(section, "ct_ratio"), read_ratio(section, "vt_ratio"),
          section.boolean("reversed").value_or(false)};
}

// Whether these models have every group, key, channel and command that the device names.
bool suffice(const Models& models, const Section& device) {
  Problems problems;
  Section trial = device.reporting_to(problems);
  read_publish_modes(trial, read_selection(trial, models), models);
  std::map<std::string, std::string> labels;
  read_labels(trial, models, labels);
  read_allow(trial, models);
  return problems.empty();
}

// The models to check the device's keys against. For "auto" any model will do, so only as many are loaded as it takes.
Models possible_models(const Section& section, const Device& device, const driver::Catalog& catalog) {
  if (device.model) return {device.model};
  const std::array keys{"poll", "publish", "include", "exclude", "labels", "allow"};
  if (std::ranges::none_of(keys, [&](const char* key) { return section.has(key); })) return {};
  Models models;
  for (const auto round : {driver::Catalog::Round::first, driver::Catalog::Round::second}) {
    for (const model::ModelInfo* info : catalog.models(round)) models.push_back(catalog.load(*info));
    if (suffice(models, section)) break;
  }
  return models;
}

}  // namespace

Device read_device(Section& section, const std::vector<Bus>& buses, const BusNames& bus_names,
                   const driver::Catalog& catalog) {
  Device device{.name = read_name(section, "main"), .bus = read_bus_name(section, bus_names)};
  if (device.name == "bridge")
    section.problem("name", R"(the topics under "bridge" are the daemon's own; choose another name)");
  device.slave_id = read_slave_id(section, device.bus == unknown_bus ? nullptr : &buses[device.bus]);
  const bool has_model = read_model(section, catalog, device);
  Models models = has_model ? possible_models(section, device, catalog) : Models{};
  const model::Correction correction = read_correction(section);
  for (auto& each : models) each = model::corrected(each, correction);
  device.selection = read_selection(section, models);
  device.selection.correction = correction;
  device.delay = section.duration("delay", 0s, 10s);
  device.publish_modes = read_publish_modes(section, device.selection, models);
  read_labels(section, models, device.labels);
  device.title = read_display_name(section, "title");
  device.area = read_display_name(section, "area");
  read_areas(section, has_model, device);
  device.backfill = section.boolean("backfill").value_or(false);
  if (device.backfill && device.model && device.model->archives.empty()) {
    section.problem("backfill",
                    fmt::format("{} has no archive to fill gaps from; remove backfill", device.model->name));
  }
  device.allow = read_allow(section, models);
  device.selection.watch(models, device.allow);
  device.login = read_login(section, device.model.get());
  if (has_model && device.bus != unknown_bus && buses[device.bus].passive) check_passive_device(section, device);
  section.reject_unknown();
  device.digest = section.digest() + (device.model ? device.model->digest : 0) + (device.login ? device.login->pin : 0);
  return device;
}

std::string describe(const Device& device, const model::Meaning& meaning) {
  for (const std::string& qualifier : meaning.qualifiers) {
    const auto label = device.labels.find(qualifier);
    if (label != device.labels.end()) return fmt::format("{}: {}", label->second, meaning.description);
  }
  return meaning.description;
}

}  // namespace m2m::config
