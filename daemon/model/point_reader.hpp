#pragma once

#include "model/attributes.hpp"

namespace m2m::model {

// The points of one line of a driver: one, or one for each repeat of its key. Adds to the model's qualifiers.
std::vector<Point> read_points(Section& line, const Attributes& attributes, const Scope& scope, Model& model);

std::optional<IdentityCheck> read_identity_check(Section& line, const Attributes& attributes, const Scope& scope);

}  // namespace m2m::model
