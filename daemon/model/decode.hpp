#pragma once

#include "model/model.hpp"

namespace m2m::model {

// A point's value in the vocabulary's unit, from the data of a reply that starts at address `start`.
Value decode(const Point& point, modbus::ByteView data, unsigned start);

// The bytes that decode() looks at; empty if the reply is too short.
modbus::ByteView bytes_of(const Point& point, modbus::ByteView data, unsigned start);

}  // namespace m2m::model
