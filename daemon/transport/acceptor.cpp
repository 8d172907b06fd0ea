#include "transport/acceptor.hpp"

#include <boost/asio/steady_timer.hpp>

#include "base/log.hpp"
#include "base/rate_limiter.hpp"
#include "base/text.hpp"

namespace m2m::transport {

// A pending operation keeps the state alive, because it may have completed already when the Acceptor is destroyed.
struct Acceptor::State : std::enable_shared_from_this<State> {
  using tcp = boost::asio::ip::tcp;

  State(boost::asio::io_context& io, const tcp::endpoint& endpoint, Handler on_connection)
      : acceptor(io, endpoint), local(acceptor.local_endpoint()), pause(io), handler(std::move(on_connection)) {}

  void accept() {
    if (!acceptor.is_open()) return;
    acceptor.async_accept([this, self = shared_from_this()](boost::system::error_code error, tcp::socket socket) {
      if (!acceptor.is_open()) return;
      if (error) return accept_later(error);
      handler(std::move(socket));
      accept();
    });
  }

  // Without a free file descriptor, accept fails at once, so retrying without a pause would be a busy loop.
  void accept_later(boost::system::error_code cause) {
    if (warnings.allows(Clock::now())) {
      log::warning("cannot accept a connection on {}: {}; {}", host_and_port(local.address().to_string(), local.port()),
                   cause.message(),
                   cause == boost::asio::error::no_descriptors ? listen_remedy(cause) : "it keeps trying");
    }
    pause.expires_after(100ms);
    pause.async_wait([self = shared_from_this()](boost::system::error_code) { self->accept(); });
  }

  tcp::acceptor acceptor;
  tcp::endpoint local;
  boost::asio::steady_timer pause;
  Handler handler;
  RateLimiter warnings{1, 1h};
};

Acceptor::Acceptor(boost::asio::io_context& io, const boost::asio::ip::tcp::endpoint& local, Handler handler)
    : state_(std::make_shared<State>(io, local, std::move(handler))) {
  state_->accept();
}

Acceptor::~Acceptor() {
  boost::system::error_code ignored;
  state_->acceptor.close(ignored);
}

std::uint16_t Acceptor::port() const {
  return state_->local.port();
}

std::string_view listen_remedy(boost::system::error_code error) {
  namespace errors = boost::asio::error;
  if (error == errors::address_in_use) return "stop the program that has this port, or choose another port";
  if (error == errors::access_denied) return "choose a port above 1023";
  if (error == errors::no_descriptors) return "raise the limit (LimitNOFILE, or ulimit -n)";
  return "choose an address of this machine, such as 127.0.0.1, or 0.0.0.0 for all of them";
}

}  // namespace m2m::transport
