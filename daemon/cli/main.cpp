#include <csignal>
#include <cstdio>

#include "base/log.hpp"
#include "cli/archive.hpp"
#include "cli/check.hpp"
#include "cli/command.hpp"
#include "cli/command_line.hpp"
#include "cli/health.hpp"
#include "cli/models.hpp"
#include "cli/read.hpp"
#include "cli/run.hpp"
#include "cli/scan.hpp"
#include "cli/simulate.hpp"

int main(int count, char** arguments) {
  using namespace m2m;
  // A peer or a pipe that has gone is an error to report, not a reason to die.
  std::signal(SIGPIPE, SIG_IGN);
  log::start(log::Level::info, log::Style::plain);
  const std::vector<cli::Subcommand> subcommands{
      cli::run_command(),     cli::check_command(),    cli::read_command(),
      cli::scan_command(),    cli::models_command(),   cli::command_command(),
      cli::archive_command(), cli::simulate_command(), cli::health_command(),
  };
  cli::Exit status = cli::run_command_line(subcommands, {arguments, static_cast<std::size_t>(count)});
  if (std::fflush(stdout) != 0 && status == cli::Exit::done) {
    log::error("cannot write the output; check the disk or the pipe that it goes to");
    status = cli::Exit::failed;
  }
  log::finish();
  return static_cast<int>(status);
}
