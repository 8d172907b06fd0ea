#pragma once

#include <functional>
#include <memory>

#include <boost/asio/io_context.hpp>
#include <boost/asio/ip/tcp.hpp>

namespace m2m::transport {

// Listens on a TCP port, and hands over each connection, until it is destroyed. Use it on the thread that runs `io`.
class Acceptor {
 public:
  using Handler = std::function<void(boost::asio::ip::tcp::socket)>;

  // Throws boost::system::system_error if it cannot listen. The handler may destroy the Acceptor.
  Acceptor(boost::asio::io_context& io, const boost::asio::ip::tcp::endpoint& local, Handler handler);
  ~Acceptor();
  Acceptor(const Acceptor&) = delete;
  Acceptor& operator=(const Acceptor&) = delete;

  // The port that the system chose, if `local` had port 0.
  std::uint16_t port() const;

 private:
  struct State;
  std::shared_ptr<State> state_;
};

// What a user can do about an error that Acceptor's constructor threw.
std::string_view listen_remedy(boost::system::error_code error);

}  // namespace m2m::transport
