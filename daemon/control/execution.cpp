#include "control/execution.hpp"

#include <algorithm>
#include <cmath>

#include <fmt/core.h>

#include "base/log.hpp"
#include "control/requests.hpp"
#include "model/decode.hpp"
#include "model/point_read.hpp"
#include "poll/identify.hpp"

namespace m2m::control {
namespace {

using modbus::Bytes;
using modbus::Request;
using model::Form;
using poll::Outcome;
using poll::Task;

// A meter may show a written value only after its next measuring window.
constexpr int read_back_tries = 3;
constexpr Duration read_back_pause = 250ms;
constexpr Duration clock_tolerance = 3s;

// The vocabulary's keys for the settings that change where a meter answers.
constexpr std::string_view slave_id_key = "slave_id";
constexpr std::string_view baud_key = "baud_rate";

// Ends a command early. execute() catches it.
struct Failure : std::runtime_error {
  using std::runtime_error::runtime_error;
};

model::Value parameter_value(const Bytes& data) {
  if (data.size() == 2) return model::Decimal{.digits = modbus::word_at(data, 0)};
  if (data.size() == 4)
    return model::Decimal{.digits = std::uint64_t{modbus::word_at(data, 0)} << 16 | modbus::word_at(data, 2)};
  Strings words;
  for (std::size_t i = 0; i < data.size(); i += 2) words.push_back(fmt::format("0x{:04X}", modbus::word_at(data, i)));
  return join(words, ",");
}

class Execution {
 public:
  Execution(poll::Channel& channel, const Invocation& invocation, const CommandContext& context)
      : channel_(channel),
        invocation_(invocation),
        command_(*invocation.command),
        state_(invocation.model->point(command_.state_key)),
        context_(context),
        unit_(context.unit) {}

  const model::Value& value() const { return value_; }
  bool awaits_new_baud() const { return awaits_new_baud_; }

  Task<> run() {
    if (context_.resumes) {
      writes_done_ = 1;
    } else {
      co_await write_value();
    }
    if (command_.reads_back) co_await read_back();
    for (const model::Write& next : command_.then) co_await write(fixed_requests(next), next);
    co_return {};
  }

 private:
  Task<> write_value() {
    co_await check_model();
    if (changes_unit()) co_await check_unit_is_free();
    const Bytes held = co_await check_state();
    if (const std::string rejection = context_.before_write(); !rejection.empty())
      throw Failure("not sent: " + rejection);
    co_await select();
    if (command_.write) co_await write(value_requests(invocation_, held, wall_now()), *command_.write);
    if (!invocation_.selection.empty()) co_await read_parameter();
    if (moves_meter()) co_await find_meter();
    co_return {};
  }

  // Whether the command sets this key, and has more to write afterwards.
  bool follows(std::string_view key) const {
    return command_.state_key == key && command_.reads_back && !command_.then.empty();
  }
  std::uint8_t new_unit() const { return static_cast<std::uint8_t>(std::clamp(invocation_.number, 0.0, 255.0)); }
  bool changes_unit() const { return follows(slave_id_key) && new_unit() != context_.unit; }
  bool moves_meter() const { return changes_unit() || follows(baud_key); }

  Task<bool> answers(std::uint8_t unit) {
    const Outcome outcome = co_await channel_.ask(unit, read_of(*state_).request());
    co_return recovery_for(outcome) != poll::Recovery::unreachable;
  }

  // The follow-up writes may go to the new id, where they must reach no other meter.
  Task<> check_unit_is_free() {
    const bool is_taken = co_await answers(new_unit());
    if (is_taken) throw Failure(fmt::format("not sent: slave id {} is in use; choose a free one", new_unit()));
    co_return {};
  }

  // Some meters take a new slave id or baud rate at once, and others at their next start.
  Task<> find_meter() {
    const bool has_stayed = co_await answers(unit_);
    if (has_stayed) {
      if (unconfirmed_) throw Failure(*unconfirmed_);
      co_return {};
    }
    if (changes_unit()) {
      unit_ = new_unit();
      if (!unconfirmed_) co_return {};
      const bool has_moved = co_await answers(unit_);
      if (!has_moved) throw Failure(*unconfirmed_);
      co_return {};
    }
    awaits_new_baud_ = true;
    throw Failure(fmt::format(
        "{} the baud rate and fell silent, so it is not saved; set the line to {} baud and run the command again "
        "before the meter restarts",
        unconfirmed_ ? "outcome unknown: the meter was sent" : "partly done: the meter took", invocation_.number));
  }

  // Checks the model before writing, because the same address means something else on another meter. The first reply
  // also shows whether the adapter echoes, which the reply to a single write cannot show.
  Task<> check_model() {
    const std::vector<const model::ModelInfo*> own(1, invocation_.model.get());
    const poll::Identity identity = co_await poll::identify(channel_, context_.unit, own);
    if (!identity.error.empty()) throw Failure("not sent: " + identity.error);
    if (identity.model() != nullptr) co_return {};
    if (invocation_.model->identity.empty()) {
      const Outcome outcome = co_await channel_.ask(context_.unit, poll::presence_request());
      if (recovery_for(outcome) == poll::Recovery::unreachable) throw Failure("not sent: " + outcome.error);
      co_return {};
    }
    const poll::Identity other = co_await poll::identify(channel_, context_.unit, *context_.catalog);
    Strings others;
    for (const model::ModelInfo* match : other.matches) others.push_back(match->name);
    if (!others.empty() && std::ranges::count(others, invocation_.model->name) == 0) {
      throw Failure(
          fmt::format("not sent: the meter identifies itself as {}, not as {}; check the model and the slave id",
                      join(others, " or "), invocation_.model->name));
    }
    if (context_.assumes_model) co_return {};
    if (identity.unanswered.empty() && other.error.empty()) {
      const bool is_blank = co_await poll::fits_or_is_blank(channel_, context_.unit, *invocation_.model);
      if (is_blank) {
        log::warning("slave {}: its identity reads as zero or unknown, so it is taken to be a {}", context_.unit,
                     invocation_.model->name);
        co_return {};
      }
    }
    throw Failure(fmt::format(
        "not sent: {}; check the model and the slave id. `meter2mqtt command --assume-model` skips this check",
        identity.unanswered.empty() ? fmt::format("the meter does not identify itself as {}", invocation_.model->name)
                                    : "the meter's identity cannot be read: " + identity.unanswered));
  }

  // Checks the command's preconditions. If the command changes one bit, returns the present content of its registers.
  Task<Bytes> check_state() {
    if (command_.max_change) {
      const Bytes data = co_await read(*state_, "not sent: cannot read the clock");
      const model::Value clock = decode(*state_, data, state_->address);
      if (!is_within(clock, wall_now(), *command_.max_change)) {
        throw Failure(
            fmt::format("not sent: the meter's clock shows {}, and {} moves it by at most {}; set it another way first",
                        to_json(clock), command_.name, format_duration(*command_.max_change)));
      }
    }
    if (!command_.write || !command_.write->place.bit) co_return Bytes{};
    // Holding registers are the ones that a write changes, but some meters show them only as input registers.
    const model::Point& place = command_.write->place;
    const Bytes held = co_await read(place, "not sent: cannot read the present value");
    if (command_.form == Form::masked_bit && (held[0] >> *place.bit & 1) == 0) {
      throw Failure("not sent: the meter lacks this output, or its own configuration controls it");
    }
    co_return held;
  }

  Task<Bytes> read(Request request, const char* on_failure) {
    const Outcome outcome = co_await channel_.ask(unit_, request);
    if (!outcome.ok()) throw Failure(fmt::format("{}: {}", on_failure, outcome.error));
    co_return Bytes(outcome.data().begin(), outcome.data().end());
  }

  Task<Bytes> read(const model::Point& point, const char* on_failure) {
    const model::PointRead point_read = read_of(point);
    const Bytes reply = co_await read(point_read.request(), on_failure);
    co_return point_read.data_in(reply);
  }

  model::PointRead read_of(const model::Point& point) const { return {point, invocation_.model->limits}; }

  Request for_this_model(const Request& request) const {
    return invocation_.model->limits.counts_written_bytes ? request.accepting_byte_count() : request;
  }

  // Selecting a parameter changes no setting, so these writes may be retried.
  Task<> select() {
    const Requests requests = selection_requests(invocation_);
    for (const Request& request : requests) {
      const Outcome outcome = co_await channel_.ask(context_.unit, for_this_model(request));
      if (!outcome.ok()) throw Failure("cannot select the parameter: " + outcome.error);
    }
    co_return {};
  }

  Task<> write(Requests requests, const model::Write& source) {
    for (const Request& request : requests) {
      const Outcome outcome = co_await channel_.ask(unit_, for_this_model(request), poll::Channel::Repeat::no);
      const bool may_be_done = outcome.ok() || may_have_acted(outcome);
      const bool may_be_complete = may_be_done && &request == &requests.back();
      if (may_be_complete && !source.clears.empty()) context_.on_reset(source.clears);
      if (!outcome.ok() && (source.answered || !may_be_done)) {
        // A meter that moves before it replies cannot be heard. find_meter() looks for it.
        const bool may_have_moved = may_be_complete && moves_meter() && command_.write && &source == &*command_.write;
        if (!may_have_moved) throw Failure(explain(outcome));
        unconfirmed_ = explain(outcome);
      }
      ++writes_done_;
    }
    co_return {};
  }

  std::string explain(const Outcome& outcome) const {
    std::string verdict = "refused by the meter";
    if (!outcome.sent || recovery_for(outcome) == poll::Recovery::unreachable) verdict = "not sent";
    if (may_have_acted(outcome)) verdict = "outcome unknown";
    if (writes_done_ == 0) return fmt::format("{}: {}", verdict, outcome.error);
    return fmt::format("partly done: after {}, the next one: {}: {}", counted(writes_done_, "good write"), verdict,
                       outcome.error);
  }

  Task<> read_parameter() {
    const model::Point& place = command_.write.value().place;
    const bool wrote = command_.form == Form::write_parameter;
    const char* on_failure = wrote ? "written, but not read back and not saved" : "cannot read the parameter";
    const Bytes data = co_await read(Request::read(place.function, place.address, invocation_.words), on_failure);
    value_ = parameter_value(data);
    if (wrote && data != invocation_.data)
      throw Failure(fmt::format("the meter took the write, but holds {}; not saved", to_json(value_)));
    co_return {};
  }

  Task<> read_back() {
    const char* on_failure = moves_meter() ? "written, but not read back and not saved" : "written, but not read back";
    if (context_.resumes) on_failure = "outcome unknown: not read back at the old or the new baud rate, and not saved";
    for (int tries = 1;; ++tries) {
      const Bytes data = co_await read(*state_, on_failure);
      value_ = decode(*state_, data, state_->address);
      if (matches_request(data)) co_return {};
      if (tries == read_back_tries)
        throw Failure(fmt::format("the meter took the write, but holds {}", to_json(value_)));
      co_await channel_.pause(read_back_pause);
    }
  }

  bool matches_request(const Bytes& data) const {
    if (command_.form == Form::clock) return is_within(value_, wall_now(), clock_tolerance);
    if (command_.form == Form::time_of_day) return modbus::word_at(data, data.size() - 2) == invocation_.number;
    if (command_.form == Form::ipv4)
      return plain_number(command_.write->place, data, command_.write->place.address) == invocation_.number;
    if (const bool* on = std::get_if<bool>(&value_); on != nullptr && command_.input == model::Input::toggle) {
      return *on == (invocation_.number == command_.codes[1]);
    }
    const auto held = plain_number(*state_, data, state_->address);
    return held && std::abs(*held - invocation_.number) <=
                       (command_.step != 0 ? command_.step / 2 : 1e-6 * std::abs(invocation_.number));
  }

  poll::Channel& channel_;
  const Invocation& invocation_;
  const model::Command& command_;
  const model::Point* state_;
  const CommandContext& context_;
  std::uint8_t unit_;  // where the meter answers now
  bool awaits_new_baud_ = false;
  std::optional<std::string> unconfirmed_;  // the error of an unanswered write that may have moved the meter
  std::size_t writes_done_ = 0;
  model::Value value_;
};

}  // namespace

Task<Result> execute(poll::Channel& channel, Invocation invocation, CommandContext context) {
  Execution execution(channel, invocation, context);
  Result result;
  try {
    co_await execution.run();
  } catch (const Failure& failure) {
    result.error = failure.what();
  }
  result.value = execution.value();
  result.awaits_new_baud = execution.awaits_new_baud();
  co_return result;
}

}  // namespace m2m::control
