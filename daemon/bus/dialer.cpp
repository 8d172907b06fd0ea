#include "bus/dialer.hpp"

#include <boost/asio/connect.hpp>
#include <fmt/core.h>

namespace m2m::bus {
namespace {

namespace asio = boost::asio;
using asio::ip::tcp;
using boost::system::error_code;

std::string explain(const config::Bus& bus, error_code error) {
  const std::string endpoint = bus.endpoint();
  if (error == asio::error::connection_refused || error == asio::error::connection_reset) {
    return fmt::format(
        "{} refuses the connection; check the port, and that no other client holds the device's only connection; {}",
        endpoint, sharing_advice(bus));
  }
  // Asio reports a socket that it could not create as an aborted operation.
  if (error == asio::error::no_descriptors || error == asio::error::operation_aborted) {
    return fmt::format("no file descriptor is left for {}; raise the limit (LimitNOFILE, or ulimit -n)", endpoint);
  }
  return fmt::format("cannot connect to {}: {}; check the host and the network", endpoint, error.message());
}

}  // namespace

Dialer::Dialer(asio::io_context& io, const config::Bus& bus, Handler handler)
    : bus_(bus), handler_(std::move(handler)), resolver_(io), socket_(io) {}

void Dialer::start() {
  // Names are resolved one at a time on a thread of Asio's, where a slow one must not hold up plain addresses.
  error_code not_numeric;
  const asio::ip::address address = asio::ip::make_address(bus_.host, not_numeric);
  if (!not_numeric) return connect({{address, bus_.port}});

  resolver_.async_resolve(bus_.host, std::to_string(bus_.port), tcp::resolver::numeric_service,
                          [self = shared_from_this()](error_code error, const tcp::resolver::results_type& found) {
                            if (!self->handler_) return;
                            if (!error) return self->connect({found.begin(), found.end()});
                            self->finish(-1, fmt::format("cannot resolve {}: {}; check the name, or give an IP address",
                                                         self->bus_.host, error.message()));
                          });
}

void Dialer::connect(const std::vector<tcp::endpoint>& addresses) {
  asio::async_connect(socket_, addresses, [self = shared_from_this()](error_code error, const tcp::endpoint&) {
    if (!self->handler_) return;
    if (!error) self->socket_.set_option(tcp::no_delay(true), error);
    if (error) return self->finish(-1, explain(self->bus_, error));
    self->finish(self->socket_.release(), "");
  });
}

void Dialer::finish(int descriptor, std::string cause) {
  std::exchange(handler_, nullptr)(descriptor, std::move(cause));
}

void Dialer::cancel() {
  handler_ = nullptr;
  resolver_.cancel();
  error_code ignored;
  socket_.close(ignored);
}

}  // namespace m2m::bus
