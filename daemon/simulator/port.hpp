#pragma once

#include <memory>

#include "simulator/station.hpp"

namespace boost::asio {
class io_context;
}

namespace m2m::simulator {

// Connects a station to the outside. It must be destroyed before its io_context, and while that is not running.
class Port {
 public:
  Port() = default;
  Port(const Port&) = delete;
  Port& operator=(const Port&) = delete;
  virtual ~Port() = default;

  // Opens or closes it, as the station's faults now say. Throws std::runtime_error if it cannot be opened.
  virtual void refresh() = 0;
};

// Takes a free port at once if the bus has port 0. Throws std::invalid_argument for a host that is not loopback.
std::unique_ptr<Port> make_tcp_port(boost::asio::io_context& io, Station& station);
std::unique_ptr<Port> make_serial_port(boost::asio::io_context& io, Station& station);

}  // namespace m2m::simulator
