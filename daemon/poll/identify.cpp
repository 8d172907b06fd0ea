#include "poll/identify.hpp"

#include <algorithm>

#include <fmt/core.h>

#include "model/decode.hpp"
#include "model/point_read.hpp"
#include "poll/chain_walk.hpp"
#include "poll/live_sample.hpp"

namespace m2m::poll {
namespace {

using ModelList = std::vector<const model::ModelInfo*>;

constexpr std::size_t max_models_named = 6;
constexpr std::size_t max_ids_named = 12;

bool has_right_size(const model::IdentityCheck& check, modbus::ByteView data) {
  return !data.empty() && data.size() == check.reply_bytes.value_or(data.size());
}

std::optional<double> number_in(const model::IdentityCheck& check, modbus::ByteView data) {
  return model::to_number(model::decode(check.point, data, check.point.has_register() ? check.point.address : 0));
}

bool is_blank(const model::IdentityCheck& check, modbus::ByteView data) {
  return has_right_size(check, data) && number_in(check, data).value_or(0) == 0;
}

bool holds(const model::IdentityCheck& check, modbus::ByteView data) {
  if (!has_right_size(check, data)) return false;
  const auto number = number_in(check, data);
  return number && std::ranges::any_of(check.ranges, [&](const auto& range) {
           return *number >= range.first && *number <= range.second;
         });
}

enum class Blanks { fail, pass };

Task<bool> fits(Inquiry& inquiry, const model::ModelInfo& model, Blanks blanks = Blanks::fail) {
  for (const model::IdentityCheck& check : model.identity) {
    const model::PointRead read(check.point, model.limits);
    const modbus::Bytes reply = co_await inquiry.read(read.request(), model.limits);
    const modbus::Bytes data = read.data_in(reply);
    if (!holds(check, data) && (blanks == Blanks::fail || !is_blank(check, data))) co_return false;
  }
  co_return !model.identity.empty();
}

// Tests all the models, also after one has matched, so that a meter that fits two is not named.
Task<> test_checks(Inquiry& inquiry, const ModelList& models, Identity& identity) {
  for (const model::ModelInfo* model : models) {
    const bool matches = co_await fits(inquiry, *model);
    if (matches) identity.matches.push_back(model);
  }
  co_return {};
}

std::string describe_other_chain(const model::ChainLayout& layout, const model::ModelInfo& model) {
  if (layout.empty()) {
    return fmt::format("it has the marker {}, but no chain after it; check its Modbus settings",
                       quote(model.chain->marker));
  }
  Strings ids;
  for (const model::ChainEntry& entry : layout) ids.push_back(std::to_string(entry.id));
  return fmt::format("its chain has the ids {}, but none that {} reads; the meter may have a slave id of its own",
                     join_some(ids, max_ids_named), model.name);
}

Task<> test_chains(Inquiry& inquiry, const ModelList& models, Identity& identity) {
  if (!identity.matches.empty()) co_return {};
  for (const model::ModelInfo* model : models) {
    if (!model->chain) continue;
    ChainWalk walk = co_await walk_chain(inquiry, *model);
    if (walk.has_arrived) {
      identity.matches.push_back(model);
      identity.layout = std::move(walk.layout);
    } else if (walk.has_marker) {
      identity.other_chain = describe_other_chain(walk.layout, *model);
    }
  }
  co_return {};
}

Task<> conclude(Inquiry& inquiry, Identity& identity) {
  // The first poll follows at once.
  if (identity.matches.size() == 1) co_await inquiry.keep_pause(identity.matches.front()->limits);
  identity.error = inquiry.error();
  identity.unanswered = inquiry.unanswered();
  identity.meter_failed = inquiry.meter_failed();
  co_return {};
}

Task<Identity> test_all(Inquiry& inquiry, ModelList models) {
  Identity identity;
  co_await test_checks(inquiry, models, identity);
  co_await test_chains(inquiry, models, identity);
  co_await conclude(inquiry, identity);
  co_return identity;
}

// A type code is often a single register, where another meter may have a measurement. "auto" asks such a meter
// thousands of times a day, so the measurement would equal some code sooner or later.
Task<bool> confirm(Inquiry& inquiry, std::shared_ptr<const model::Model> model) {
  const LiveSample sample = co_await sample_live(inquiry, model, Sampling::lenient);
  if (sample.reads_answered == 0 || !sample.obeys_physics) co_return false;
  for (const model::IdentityCheck& check : model->identity)
    inquiry.forget(model::PointRead(check.point, model->limits).request());
  co_return co_await fits(inquiry, *model);
}

}  // namespace

std::string Identity::explanation() const {
  if (!error.empty()) return fmt::format("it stopped answering while it was identified: {}", error);
  if (matches.empty() && !other_chain.empty()) return other_chain;
  if (matches.empty() && !doubted.empty()) {
    return fmt::format("it showed the type code of {}, but its values do not confirm that",
                       join_some(doubted, max_models_named));
  }
  if (matches.empty() && meter_failed)
    return fmt::format("it answers, but as none of the known models; the first read got {}", unanswered);
  if (matches.empty()) return "it answers, but as none of the known models that identify themselves";
  Strings names;
  for (const model::ModelInfo* match : matches) names.push_back(match->name);
  return fmt::format("it could be any of {}", join_some(names, max_models_named));
}

Task<Identity> identify(Channel& channel, std::uint8_t unit, std::vector<const model::ModelInfo*> models) {
  Inquiry inquiry(channel, unit);
  co_return co_await test_all(inquiry, std::move(models));
}

Task<Identity> identify(Channel& channel, std::uint8_t unit, const driver::Catalog& catalog) {
  Inquiry inquiry(channel, unit);
  co_return co_await identify(inquiry, catalog);
}

Task<Identity> identify(Inquiry& inquiry, const driver::Catalog& catalog) {
  using Round = driver::Catalog::Round;
  Identity identity = co_await test_all(inquiry, catalog.models(Round::first));
  if (!identity.matches.empty() || !identity.error.empty()) co_return identity;

  inquiry.expect_refusals();
  const ModelList others = catalog.models(Round::second);
  co_await test_checks(inquiry, others, identity);
  const ModelList unconfirmed = std::exchange(identity.matches, {});
  for (const model::ModelInfo* model : unconfirmed) {
    const bool is_confirmed = co_await confirm(inquiry, catalog.load(*model));
    if (is_confirmed) identity.matches.push_back(model);
    if (!is_confirmed) identity.doubted.push_back(model->name);
  }
  co_await test_chains(inquiry, others, identity);
  co_await conclude(inquiry, identity);
  co_return identity;
}

Task<bool> fits_or_is_blank(Channel& channel, std::uint8_t unit, const model::ModelInfo& model) {
  Inquiry inquiry(channel, unit);
  co_return co_await fits(inquiry, model, Blanks::pass);
}

}  // namespace m2m::poll
