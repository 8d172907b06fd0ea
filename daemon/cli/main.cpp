#include <cerrno>
#include <csignal>
#include <cstdio>

#include "base/log.hpp"
#include "cli/command_line.hpp"

int main(int count, char** arguments) {
  using namespace m2m;
  // A peer or a pipe that has gone is an error to report, not a reason to die.
  std::signal(SIGPIPE, SIG_IGN);
  log::start(log::Level::info, log::Style::plain);

  cli::Exit status = cli::run_command_line({arguments, static_cast<std::size_t>(count)});
  if (std::fflush(stdout) != 0 && status == cli::Exit::done) {
    // A reader such as `head` closes the pipe on purpose.
    if (errno != EPIPE) log::error("cannot write the output; check the disk or the pipe that it goes to");
    status = cli::Exit::failed;
  }
  log::finish();
  return static_cast<int>(status);
}
