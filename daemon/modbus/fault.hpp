#pragma once

#include <string_view>

namespace m2m::modbus {

// Why a request has no reply. Among the faults of one attempt, the later in this list explains more.
enum class Fault {
  none,
  timeout,
  only_echo,
  noise,
  incomplete,
  bad_hex,
  bad_lrc,
  bad_crc,
  wrong_transaction,
  wrong_unit,
  wrong_function,
  wrong_size,
  bad_header,
  line_busy,
  link_lost,
  link_down,
};

// The cause and what to check.
std::string_view describe(Fault fault);

}  // namespace m2m::modbus
