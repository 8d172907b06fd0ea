#include "driver/driver.hpp"

#include <fmt/core.h>

#include "base/unicode.hpp"
#include "driver/archive_reader.hpp"
#include "driver/block_reader.hpp"
#include "driver/chain_reader.hpp"
#include "driver/command_reader.hpp"
#include "driver/point_reader.hpp"
#include "driver/vocabulary_reader.hpp"

namespace m2m::driver {
namespace {

constexpr std::size_t max_identity_checks = 16;
constexpr std::size_t max_sources = 16;
constexpr std::size_t max_note_size = 300;

void read_evidence(Section& section, ModelInfo& info) {
  if (const auto evidence = section.choice("evidence", evidence_words)) info.evidence = evidence;
  if (section.has("sources")) info.sources.clear();
  for (std::string& source : section.texts("sources")) info.sources.push_back(std::move(source));
  if (section.has("sources") && info.sources.size() > max_sources)
    section.problem("sources", fmt::format("sources takes at most {} entries; keep the main ones", max_sources));
  if (const auto note = section.text("note")) {
    info.note = *note;
    if (character_count(*note) > max_note_size)
      section.problem("note",
                      fmt::format("a note has at most {} characters; move the rest to a comment", max_note_size));
  }
}

void read_limits(Section& section, Limits& limits) {
  if (section.has("functions")) limits.functions.clear();
  for (const std::int64_t code : section.integers("functions", 1, 127)) {
    limits.functions.push_back(static_cast<modbus::Function>(code));
  }
  limits.read_gaps = section.boolean("read_gaps").value_or(limits.read_gaps);
  limits.counts_written_bytes = section.boolean("counts_written_bytes").value_or(limits.counts_written_bytes);
  limits.even = section.boolean("even").value_or(limits.even);
  limits.delay = section.duration("delay", 0s, 10s).value_or(limits.delay);
  limits.turnaround = section.duration("turnaround", 0s, 10s).value_or(limits.turnaround);
  limits.connections = static_cast<unsigned>(section.integer("connections", 1, 64).value_or(limits.connections));
}

void read_lists(Section& parent, Lists& lists) {
  auto section = parent.section("lists");
  if (!section) return;
  for (const Node& entry : section->entries()) lists[lower(entry.key)] = lower(section->text(entry.key).value_or(""));
}

void read_options(Section& model, std::vector<Option>& options) {
  auto all = model.section("option");
  if (!all) return;
  for (const Node& entry : all->entries()) {
    auto section = all->section(entry.key);
    if (!section) continue;
    Option option{.name = entry.key, .description = section->text("description").value_or("")};
    if (auto values = section->section("values")) {
      for (const Node& choice : values->entries()) {
        option.choices.push_back(choice.key);
        option.values.push_back(values->number(choice.key).value_or(1));
      }
    }
    section->reject_unknown();
    if (option.choices.empty()) {
      section->problem("values", "an option needs choices; add for example values = { fine = 0.01, coarse = 0.1 }");
    } else {
      options.push_back(std::move(option));
    }
  }
}

bool is_model_name(std::string_view name) {
  return !name.empty() && name.size() <= 64 && name != "auto" && name.front() != '-' &&
         name.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789-_.") == std::string_view::npos;
}

Attributes read_defaults(Section& file, const Scope& scope) {
  auto section = file.section("defaults");
  if (!section) return {};
  Attributes defaults = read_attributes(*section, {}, scope);
  if (defaults.applies) section->reject_unknown();
  return defaults;
}

Commands read_commands_or_throw(const Document& document, const Scope& scope, const Model& model) {
  Problems problems;
  Section file(document, problems);
  Commands commands = read_commands(file, read_defaults(file, scope), scope, model);
  problems.throw_if_any();
  return commands;
}

void apply_choices(Scope& scope, const std::vector<Option>& options, const Choices& choices) {
  for (const Option& option : options) {
    const auto chosen = choices.find(option.name);
    scope.options[option.name] = option.values.at(chosen == choices.end() ? 0 : chosen->second);
  }
}

// Manuals number input registers from 30001, but a point is read with function 3 unless the driver says otherwise.
void warn_of_offset_for_input_registers(const Section& file, int offset, const Model& model) {
  if (offset != -30000 && offset != -30001 && offset != -300000 && offset != -300001) return;
  for (const auto& group : model.groups) {
    if (std::ranges::count(group.points, modbus::Function::read_input_registers, &Point::function) > 0) return;
  }
  file.warning("address_offset",
               "such addresses usually stand for input registers, but no point has function 4; if they do, add "
               "function = 4 under [defaults]");
}

}  // namespace

Driver::Driver(Document document, std::shared_ptr<const Vocabulary> vocabulary, Problems& problems)
    : document_(std::move(document)), vocabulary_(std::move(vocabulary)) {
  Section file(document_, problems);
  if (file.has("quantities") || file.has("qualifiers")) {
    auto extended = std::make_shared<Vocabulary>(*vocabulary_);
    read_vocabulary(file, *extended);
    vocabulary_ = std::move(extended);
  }
  using enum modbus::Function;
  ModelInfo common{.vendor = file.text("vendor").value_or(""), .file = document_.file};
  if (!document_.file.starts_with("built-in ")) common.digest = file.digest();
  common.limits.functions = {read_coils, read_discrete_inputs, read_holding_registers, read_input_registers};
  read_evidence(file, common);
  // The build reads this key for its index. A user's copy of a built-in file may keep it.
  file.boolean("identify_first");
  read_limits(file, common.limits);
  read_options(file, common.options);
  common.chain = read_chain(file);

  Scope scope{.address_offset = static_cast<int>(file.integer("address_offset", -999999, 65535).value_or(0))};
  read_lists(file, scope.lists);
  if (auto names = file.section("names")) {
    for (const Node& entry : names->entries()) scope.names[entry.key] = read_names(*names, entry);
  }

  std::vector<Section> models = file.sections("model");
  if (models.empty() || models.size() > max_models) {
    file.problem("model", fmt::format("a driver needs 1 to {} [[model]] tables, each with a name", max_models));
    models.clear();
  }
  for (Section& model : models) scope.all_models.push_back(lower(model.text("name").value_or("")));
  for (Section& model : models) read_model(model, common, scope, file);
  for (const char* key : {"defaults", "archive", "block", "writes", "login", "quantities", "qualifiers"})
    file.node(key);
  file.reject_unknown();
}

void Driver::read_model(Section& model, const ModelInfo& common, Scope scope, Section& file) {
  ModelInfo info = common;
  info.name = scope.model = lower(model.text("name").value_or(""));
  if (model.require("name", R"("acme-pm100")") && !is_model_name(info.name)) {
    model.problem("name", R"(a model's name is 1 to 64 letters, digits, "-", "_" and ".", and not "auto")");
  }
  info.title = model.text("title").value_or(info.name);
  read_evidence(model, info);
  read_limits(model, info.limits);
  read_options(model, info.options);
  read_lists(model, scope.lists);
  apply_choices(scope, info.options, {});

  const Attributes defaults = read_defaults(file, scope);
  std::vector<Section> checks = model.sections("identify");
  if (checks.size() > max_identity_checks) {
    model.problem("identify", fmt::format("identify takes at most {} checks", max_identity_checks));
    checks.clear();
  }
  if (info.chain && !checks.empty()) model.problem("identify", "the chain identifies this model; remove identify");
  if (info.chain && (info.limits.even || defaults.function != Chain::function || defaults.wide))
    file.problem("chain", "a chain is read with function 3, at any address; remove even, wide and function");
  for (Section& line : checks) {
    if (auto check = read_identity_check(line, read_attributes(line, defaults, scope), scope)) {
      info.identity.push_back(std::move(*check));
    }
  }
  model.reject_unknown();
  models_.push_back(std::move(info));
  scopes_.push_back(std::move(scope));
  lines_.push_back(model.line());
}

void Driver::parse_on_demand(std::function<Document()> parse) {
  parse_ = std::move(parse);
  document_.root = {};
}

Model Driver::expand(std::size_t model, const Choices& choices, Problems& problems, const ChainLayout& layout) const {
  Model result{models_[model]};
  result.choices = choices;
  if (result.chain) result.layout = layout.empty() ? result.chain->typical : layout;
  result.vocabulary = vocabulary_;
  Scope scope = scopes_[model];
  apply_choices(scope, result.options, choices);
  const Document parsed = parse_ ? parse_() : Document{};
  Section file(parse_ ? parsed : document_, problems);
  const Attributes defaults = read_defaults(file, scope);
  read_blocks(file, defaults, scope, result);
  if (parse_) {
    result.make_commands = [parse = parse_, scope](const Model& of) {
      return read_commands_or_throw(parse(), scope, of);
    };
  } else {
    result.made_commands.get([&] { return read_commands(file, defaults, scope, result); });
  }
  read_login(file, scope, result);
  if (result.groups.size() < 2 && problems.empty()) {
    problems.add(
        {document_.file, lines_[model],
         fmt::format("{} has nothing to poll; add a [[block]] with group = \"live\" and points", result.name)});
  }
  read_archives(file, defaults, scope, result);
  warn_of_offset_for_input_registers(file, scope.address_offset, result);
  return result;
}

}  // namespace m2m::driver
