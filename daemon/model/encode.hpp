#pragma once

#include "model/model.hpp"

namespace m2m::model {

// The inverse of decode(): each puts a value into the data of a reply that starts at address `start`, and
// leaves alone what lies outside that data.

// A number in the vocabulary's unit, held to the type's range. Also a flag, a name's code, or seconds since 1970.
void encode_number(const Point& point, double number, std::span<std::uint8_t> data, unsigned start);
// The numbers of a text such as a version, or of a date and time.
void encode_fields(const Point& point, std::span<const std::uint64_t> fields, std::span<std::uint8_t> data,
                   unsigned start);
// A date and time in fields is local time.
void encode_time(const Point& point, WallTime time, std::span<std::uint8_t> data, unsigned start);
void encode_string(const Point& point, std::string_view text, std::span<std::uint8_t> data, unsigned start);

}  // namespace m2m::model
