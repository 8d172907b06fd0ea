#include "cli/command_line.hpp"

#include <algorithm>
#include <system_error>

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>

#include "base/log.hpp"
#include "base/version.hpp"
#include "model/local_time.hpp"
#include "toml/problems.hpp"
#include "toml/synonyms.hpp"

namespace m2m::cli {
namespace {

void add_flag(CLI::App& app, const Flag& flag) {
  if (bool* const* target = std::get_if<bool*>(&flag.target)) {
    app.add_flag_callback(
        flag.names, [on = *target] { *on = true; }, flag.help);
    return;
  }
  // CLI11's own conversion would read a slave id of 010 as octal.
  const auto store = [&flag](const CLI::results_t& words) {
    if (Strings* const* list = std::get_if<Strings*>(&flag.target)) **list = words;
    if (std::string* const* text = std::get_if<std::string*>(&flag.target)) **text = words.back();
    if (std::optional<int>* const* number = std::get_if<std::optional<int>*>(&flag.target)) {
      const auto parsed = parse_integer(words.back());
      if (!parsed || *parsed != static_cast<int>(*parsed)) {
        throw BadUsage(fmt::format("{} takes a whole number, not {}", flag.names, quote(words.back())));
      }
      **number = static_cast<int>(*parsed);
    }
    return true;
  };
  CLI::Option* option = app.add_option(flag.names, CLI::callback_t(store), flag.help)->type_name(flag.value_name);
  if (std::holds_alternative<Strings*>(flag.target)) {
    option->multi_option_policy(CLI::MultiOptionPolicy::TakeAll);
    if (!flag.names.starts_with('-')) option->expected(1, -1)->allow_extra_args();
  }
}

void reject_extras(const CLI::App& app, const Subcommand& subcommand) {
  const Strings extras = app.remaining();
  if (extras.empty()) return;
  const std::string& word = extras.front();
  if (!word.starts_with('-')) {
    const bool takes_config = std::ranges::count(subcommand.flags, "-c,--config", &Flag::names) > 0;
    if (takes_config && word.ends_with(".toml")) throw config_without_flag(word);
    throw BadUsage(fmt::format("unexpected argument {}; see `meter2mqtt {} --help`", quote(word), subcommand.name));
  }
  Strings names;
  for (const Flag& flag : subcommand.flags) {
    if (flag.names.starts_with('-')) names.push_back(split(flag.names, ',').back());
  }
  for (const std::string& name : names) {
    std::string key = name.substr(name.find_first_not_of('-'));
    std::ranges::replace(key, '-', '_');
    if (!key_meant_by(word.substr(0, word.find('=')), {key}).empty())
      throw BadUsage(fmt::format("unknown flag {}; did you mean {}?", quote(word), quote(name)));
  }
  throw BadUsage(fmt::format("unknown flag {}; {}", quote(word), suggest(word, names)));
}

Exit parse_and_run(std::span<const char* const> arguments) {
  const std::array subcommands{run_subcommand(),      check_subcommand(),  read_subcommand(),    scan_subcommand(),
                               models_subcommand(),   import_subcommand(), command_subcommand(), archive_subcommand(),
                               simulate_subcommand(), health_subcommand()};
  CLI::App app("Polls power meters over Modbus and publishes their values as JSON to MQTT.", "meter2mqtt");
  app.set_version_flag("-V,--version", fmt::format("meter2mqtt {}", version()), "Print the version and exit");
  app.require_subcommand(0, 1)->allow_extras();
  Strings names;
  for (const Subcommand& subcommand : subcommands) {
    CLI::App& parser = *app.add_subcommand(subcommand.name, subcommand.summary)->footer(subcommand.examples);
    for (const Flag& flag : subcommand.flags) add_flag(parser, flag);
    names.push_back(subcommand.name);
  }
  try {
    app.parse(static_cast<int>(arguments.size()), arguments.data());
  } catch (const CLI::Success& request) {
    app.exit(request);
    return Exit::done;
  } catch (const CLI::ParseError& error) {
    throw BadUsage(fmt::format("{}; see --help", error.what()));
  }
  if (const Strings extras = app.remaining(); !extras.empty()) {
    names.insert(names.end(), {"--help", "--version"});
    throw BadUsage(fmt::format("unknown command {}; {}", quote(extras.front()), suggest(extras.front(), names)));
  }
  for (const Subcommand& subcommand : subcommands) {
    if (!app.got_subcommand(subcommand.name)) continue;
    reject_extras(*app.get_subcommand(subcommand.name), subcommand);
    if (const std::string warning = model::time_zone_warning(); !warning.empty()) log::warning("{}", warning);
    return subcommand.run();
  }
  fmt::print(stderr, "{}", app.help());
  return Exit::bad_usage;
}

}  // namespace

Exit run_command_line(std::span<const char* const> arguments) {
  try {
    return parse_and_run(arguments);
  } catch (const BadUsage& error) {
    log::error("{}", error.what());
    return Exit::bad_usage;
  } catch (const BadFile& error) {
    log::finish();
    fmt::print(stderr, "{}\n", error.what());
    return Exit::bad_config;
  } catch (const std::exception& error) {
    // fmt::print() throws this if a reader such as `head` has had enough.
    const auto* failed_call = dynamic_cast<const std::system_error*>(&error);
    if (failed_call == nullptr || failed_call->code() != std::errc::broken_pipe) log::error("{}", error.what());
    return Exit::failed;
  }
}

}  // namespace m2m::cli
