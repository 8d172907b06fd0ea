#include "base/log.hpp"

#include <spdlog/async.h>
#include <spdlog/sinks/stdout_color_sinks.h>

#include "base/unicode.hpp"

namespace m2m::log {
namespace {

// When standard error blocks, the oldest of this many waiting lines is dropped.
constexpr std::size_t queued_lines = 1024;

struct State {
  Level least = Level::info;
  std::shared_ptr<spdlog::details::thread_pool> writer;
  std::shared_ptr<spdlog::logger> logger;
  std::function<void(Level, std::string_view)> receiver;
};

State& state() {
  static State instance;
  return instance;
}

}  // namespace

void start(Level least, Style style) {
  State& log = state() = State{.least = least};
  auto sink = std::make_shared<spdlog::sinks::stderr_color_sink_mt>();
  if (style == Style::daemon) {
    log.writer = std::make_shared<spdlog::details::thread_pool>(queued_lines, 1);
    log.logger =
        std::make_shared<spdlog::async_logger>("", sink, log.writer, spdlog::async_overflow_policy::overrun_oldest);
    log.logger->set_pattern("%Y-%m-%dT%H:%M:%S.%eZ %^%l%$: %v", spdlog::pattern_time_type::utc);
  } else {
    log.logger = std::make_shared<spdlog::logger>("", sink);
    log.logger->set_pattern("%^%l%$: %v");
  }
  log.logger->set_level(spdlog::level::trace);
}

void finish() {
  start(state().least, Style::plain);
}

void redirect(std::function<void(Level, std::string_view)> receiver) {
  state() = State{.receiver = std::move(receiver)};
}

bool enabled(Level level) {
  return level >= state().least;
}

void write(Level level, std::string_view line) {
  static_assert(static_cast<int>(Level::error) == spdlog::level::err, "the levels follow spdlog's");
  const State& log = state();
  if (log.receiver) log.receiver(level, printable(line));
  if (log.logger) log.logger->log(static_cast<spdlog::level::level_enum>(level), printable(line));
}

}  // namespace m2m::log
