#include <algorithm>

#include "simulator/connection.hpp"
#include "simulator/loopback.hpp"
#include "simulator/port.hpp"
#include "transport/acceptor.hpp"

namespace m2m::simulator {
namespace {

namespace asio = boost::asio;
using asio::ip::tcp;
using boost::system::error_code;

class TcpPort : public Port {
 public:
  TcpPort(asio::io_context& io, SimulatedBus& station)
      : io_(&io), station_(&station), address_(loopback_address(station.bus())) {
    if (address().port == 0) listen();
  }

  void refresh() override {
    if (station_->state(Fault::unplugged)) {
      acceptor_.reset();
      for (const auto& connection : connections_) connection->close();
      connections_.clear();
    } else if (!acceptor_) {
      listen();
    }
    const bool closes_idle = station_->state(Fault::idle_close).has_value();
    if (closes_idle && !closes_idle_) std::ranges::for_each(connections_, &Connection::restart_idle_timer);
    closes_idle_ = closes_idle;
  }

 private:
  const transport::HostAddress& address() const { return *station_->bus().link->address(); }

  void listen() {
    try {
      acceptor_.emplace(*io_, tcp::endpoint(address_, address().port),
                        [this](tcp::socket socket) { admit(std::move(socket)); });
    } catch (const boost::system::system_error& error) {
      throw cannot_listen(station_->bus(), error.code());
    }
    station_->set_link(transport::tcp_link({address().host, acceptor_->port()}));
  }

  void admit(tcp::socket socket) {
    std::erase_if(connections_, [](const auto& connection) { return connection->is_closed(); });
    if (connections_.size() >= station_->max_connections()) {
      ++station_->statistics().refused_connections;
      error_code ignored;
      socket.set_option(tcp::socket::linger(true, 0), ignored);
      // Close explicitly to send a TCP reset. Asio's destructor would clear the linger option and close normally.
      socket.close(ignored);
      return;
    }
    ++station_->statistics().connections;
    connections_.emplace_back(std::make_shared<Connection>(std::move(socket), *station_))->start();
  }

  asio::io_context* io_;
  SimulatedBus* station_;
  asio::ip::address address_;
  std::optional<transport::Acceptor> acceptor_;
  std::vector<std::shared_ptr<Connection>> connections_;
  bool closes_idle_ = false;
};

}  // namespace

std::unique_ptr<Port> make_tcp_port(asio::io_context& io, SimulatedBus& station) {
  return std::make_unique<TcpPort>(io, station);
}

}  // namespace m2m::simulator
