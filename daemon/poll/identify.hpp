#pragma once

#include "driver/catalog.hpp"
#include "poll/inquiry.hpp"

namespace m2m::poll {

// The result of identify().
struct Identity {
  std::vector<const model::ModelInfo*> matches;  // the models whose every check holds
  std::string error;  // set if the device stopped answering, so that `matches` proves nothing

  std::string unanswered;     // why the first check that got no data failed, such as an exception
  bool meter_failed = false;  // a check got an exception that tells of trouble in the meter, not of a missing register
  Strings doubted;            // the models whose checks held, but which a closer look did not confirm

  model::ChainLayout layout;  // the device's chain, if the model that matches has one
  std::string other_chain;    // describes a chain that lacks what a driver looks for

  // Null unless exactly one model matches.
  const model::ModelInfo* model() const { return error.empty() && matches.size() == 1 ? matches.front() : nullptr; }
  // Why model() is null.
  std::string explanation() const;
};

// Tests a device against each model's identity checks, with reads only. Models with a chain are tried only if no
// other fits, because a meter with a map of its own often has a chain as well.
Task<Identity> identify(Channel& channel, std::uint8_t unit, std::vector<const model::ModelInfo*> models);

// Tests a device against every model of the catalog's first round and, if none fits, against every model of its second.
// A meter that ignores unknown requests makes each of them cost seconds, which the first round's meters are spared.
Task<Identity> identify(Channel& channel, std::uint8_t unit, const driver::Catalog& catalog);
Task<Identity> identify(Inquiry& inquiry, const driver::Catalog& catalog);

// Whether each of the model's checks holds, or reads as zero or as unknown. A meter without its measuring voltage may
// look like that.
Task<bool> fits_or_is_blank(Channel& channel, std::uint8_t unit, const model::ModelInfo& model);

}  // namespace m2m::poll
