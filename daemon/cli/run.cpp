#include "cli/run.hpp"

#include "base/log.hpp"
#include "cli/daemon.hpp"

namespace m2m::cli {
namespace {

struct RunOptions {
  std::string config_file = config::default_file;
  bool trace = false;
};

Exit run(const RunOptions& options) {
  config::Config config = config::load(options.config_file);
  log::start(options.trace ? log::Level::trace : log::Level::info, log::Style::daemon);
  Daemon(std::move(config)).run();
  return Exit::done;
}

}  // namespace

Subcommand run_command() {
  auto options = std::make_shared<RunOptions>();
  return {
      .name = "run",
      .summary = "Poll the meters and publish to MQTT, until SIGTERM",
      .examples = "Example:\n  meter2mqtt run --config site.toml",
      .flags = {{"-c,--config", "FILE", fmt::format("The config; default {}", config::default_file),
                 &options->config_file},
                {"--trace", "", "Log every frame, decoded", &options->trace}},
      .run = [options] { return run(*options); },
  };
}

}  // namespace m2m::cli
