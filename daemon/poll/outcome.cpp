#include "poll/outcome.hpp"

namespace m2m::poll {

Recovery recovery_for(const Outcome& outcome) {
  using enum modbus::Exception;
  if (outcome.fault != modbus::Fault::none) return Recovery::unreachable;
  switch (outcome.exception) {
    case none: return Recovery::none;
    case illegal_function: return Recovery::drop;
    case illegal_address:
    case illegal_value: return Recovery::split;
    case acknowledge:
    case busy: return Recovery::try_later;
    case gateway_no_path:
    case gateway_no_reply: return Recovery::unreachable;
    default: return Recovery::leave_null;
  }
}

}  // namespace m2m::poll
