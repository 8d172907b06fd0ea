#include "driver/command_reader.hpp"

#include <algorithm>

#include <fmt/core.h>
#include <fnmatch.h>

#include "driver/command_input.hpp"
#include "driver/format_reader.hpp"
#include "driver/point_reader.hpp"

namespace m2m::driver {
namespace {

constexpr std::size_t max_commands = 2000;
constexpr std::size_t max_writes_in_command = 128;
constexpr std::size_t max_references = 128;

bool is_command_name(std::string_view name) {
  return !name.empty() && name.size() <= 64 &&
         name.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789_") == std::string_view::npos;
}

// Replaces each # with the next number in the name, and drops any # that is left over.
std::string with_numbers(const std::string& description, std::string_view name) {
  std::string text = fill_numbers(description, name);
  std::erase(text, '#');
  return text;
}

// The expanded names in a line's `state`, `clears` or `then`.
class References {
 public:
  References(Section& line, std::string_view field, const Scope& scope) {
    for (const std::string& pattern : line.texts(field)) {
      auto expansion = expand(line, field, pattern, scope);
      if (expansion && expansion->repeats.size() * (patterns_.size() + 1) > max_commands) {
        line.problem(field, fmt::format("{} names more than the limit of {}; shorten it", field, max_commands));
        return;
      }
      if (expansion) patterns_.push_back(std::move(expansion->repeats));
    }
  }

  // The names for command `index` of the line's `count` commands. A pattern that expands to exactly `count` names
  // gives each command one name. Any other pattern gives every command all of its names.
  Strings names_for(std::size_t index, std::size_t count) const {
    Strings names;
    for (const std::vector<Repeat>& repeats : patterns_) {
      for (std::size_t i = 0; i < repeats.size(); ++i) {
        if (repeats.size() != count || i == index) names.push_back(repeats[i].key);
      }
    }
    names.resize(std::min(names.size(), max_references + 1));
    return names;
  }

 private:
  std::vector<std::vector<Repeat>> patterns_;
};

void add_clears(const Section& line, const Strings& patterns, const Model& model, Command& command) {
  for (const std::string& pattern : patterns) {
    const std::size_t before = command.clears.size();
    for (const Group& group : model.groups) {
      for (const Point& point : group.points) {
        if (fnmatch(pattern.c_str(), point.key.c_str(), 0) != 0) continue;
        command.clears.push_back(point.key);
        command.resets_counters |= point.kind == Kind::counter;
      }
    }
    if (command.clears.size() == before) {
      return line.problem("clears", fmt::format("clears {} matches no key of {}", quote(pattern), model.name));
    }
  }
}

void add_then_commands(const Section& line, const Strings& names, const Commands& earlier, Command& command) {
  for (const std::string& name : names) {
    const Command* next = command_named(earlier, name);
    if (next == nullptr || next->input != Input::press || next->form != Form::plain) {
      return line.problem("then", fmt::format("then {} must name an earlier command that takes no value", quote(name)));
    }
    if (next->write) command.then.push_back(*next->write);
    std::ranges::copy(next->then, std::back_inserter(command.then));
    std::ranges::copy(next->clears, std::back_inserter(command.clears));
    std::ranges::sort(command.clears);
    command.clears.erase(std::unique(command.clears.begin(), command.clears.end()), command.clears.end());
    command.resets_counters |= next->resets_counters;
    command.command_line_only |= next->command_line_only;
    if (command.then.size() > max_writes_in_command) {
      return line.problem("then", fmt::format("a command makes at most {} writes; split it", max_writes_in_command));
    }
  }
}

const Point* find_state(const Section& line, const Strings& named, const Model& model, const std::string& name) {
  const Point* state = model.point(named.empty() ? name : named.front());
  if (state != nullptr && state->has_register() && !state->page && state->formula() == nullptr && named.size() <= 1)
    return state;
  if (!named.empty())
    line.problem("state",
                 fmt::format("state {} must be one key of {}, without a formula", quote(named.front()), model.name));
  return nullptr;
}

// The keys of a [[writes]] table that its commands inherit.
struct WritesDefaults {
  bool confirm = false;
  References then;
};

void read_command_line(Section& line, const Attributes& attributes, const WritesDefaults& shared, const Scope& scope,
                       const Model& model, Commands& commands) {
  const std::size_t mistakes = line.problem_count();
  line.require("name", R"("reset_energy")");
  const auto pattern = line.text("name");
  const auto names = pattern ? expand(line, "name", *pattern, scope) : std::nullopt;
  if (!names) return;
  const std::size_t count = names->repeats.size();
  const bool writes = line.has("at") || !line.has("then");
  const auto format = writes ? read_format(line, attributes, scope) : std::nullopt;
  const auto places = format ? read_places(line, *names, attributes, scope, *format) : std::vector<Point>{};
  if (writes && places.empty()) return;
  if (format && (format->wide || format->type.encoding == Encoding::bcd))
    line.problem("type", "a wide or BCD value cannot be written; use another type");
  if (!attributes.inferred.empty()) line.problem("inferred", "no write may rest on an inference; remove the command");

  const References states(line, "state", scope);
  const References clears(line, "clears", scope);
  const References then(line, "then", scope);
  const auto description = line.text("description");
  const bool confirm = line.boolean("confirm").value_or(shared.confirm);
  for (std::size_t i = 0; i < count && line.problem_count() == mistakes; ++i) {
    Command command{.name = names->repeats[i].key, .command_line_only = confirm};
    if (!is_command_name(command.name) || command_named(commands, command.name) != nullptr) {
      line.problem("name",
                   fmt::format("{} must be 1 to 64 letters, digits and _, and be used once", quote(command.name)));
    } else if (commands.size() == max_commands) {
      line.problem("name", fmt::format("a model has at most {} commands; remove some", max_commands));
    }
    const Point* state = find_state(line, states.names_for(i, count), model, command.name);
    const auto meaning = model.vocabulary->resolve(state != nullptr ? state->key : command.name);
    command.description = description ? with_numbers(*description, command.name) : meaning ? meaning->description : "";
    if (command.description.empty()) line.require("description", R"("Reset the energy counters")");
    if (!attributes.note.empty()) command.description += "; " + attributes.note;
    if (writes) read_input(line, {attributes, scope, model.limits, places[i], i, state, meaning}, command);
    add_clears(line, clears.names_for(i, count), model, command);
    const Strings own_clears = command.clears;
    add_then_commands(line, (line.has("then") ? then : shared.then).names_for(i, count), commands, command);
    // A command without a write of its own has reset its keys once its last write is done.
    if (command.write || !command.then.empty())
      std::ranges::copy(own_clears, std::back_inserter((command.write ? *command.write : command.then.back()).clears));
    commands.push_back(std::move(command));
  }
  if (line.problem_count() == mistakes) line.reject_unknown();
}

}  // namespace

Commands read_commands(Section& file, const Attributes& defaults, const Scope& scope, const Model& model) {
  Commands commands;
  for (Section& table : file.sections("writes")) {
    const Attributes common = read_attributes(table, defaults, scope);
    if (!common.applies) continue;
    const WritesDefaults shared{table.boolean("confirm").value_or(false), References(table, "then", scope)};
    std::vector<Section> lines = table.sections("commands");
    table.reject_unknown();
    for (Section& line : lines) {
      if (line.too_many_problems() || commands.size() > max_commands) return commands;
      const Attributes attributes = read_attributes(line, common, scope);
      if (attributes.applies) read_command_line(line, attributes, shared, scope, model, commands);
    }
  }
  return commands;
}

void read_login(Section& file, const Scope& scope, Model& model) {
  auto section = file.section("login");
  if (!section) return;
  section->require("at", "0");
  section->require("user_words", "7");
  section->require("lasts", R"("1h")");
  constexpr int max_user_words = 64;
  const auto at = section->integer("at", -scope.address_offset, 0xFF00 - scope.address_offset);
  const auto words = section->integer("user_words", 1, max_user_words);
  const auto lasts = section->duration("lasts", 1s, 24h * 365);
  const bool has_logout = section->boolean("logout").value_or(false);
  section->reject_unknown();
  if (!model.limits.supports(modbus::Function::write_registers)) {
    section->problem("at", "a login is written with function 16; add it to functions");
  }
  if (!at || !words || !lasts) return;
  model.login =
      Login{static_cast<std::uint16_t>(*at + scope.address_offset), static_cast<unsigned>(*words), *lasts, has_logout};
}

}  // namespace m2m::driver
