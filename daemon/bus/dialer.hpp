#pragma once

#include <functional>
#include <memory>

#include <boost/asio/io_context.hpp>
#include <boost/asio/ip/tcp.hpp>

#include "config/bus.hpp"

namespace m2m::bus {

// One attempt to connect to a TCP endpoint. Its name is resolved each time, as its address may have changed.
class Dialer : public std::enable_shared_from_this<Dialer> {
 public:
  // Gets a connected descriptor, or -1 and the cause with a remedy.
  using Handler = std::function<void(int, std::string)>;

  Dialer(boost::asio::io_context& io, const config::Bus& bus, Handler handler);

  void start();
  // The handler will not be called.
  void cancel();

 private:
  void connect(const std::vector<boost::asio::ip::tcp::endpoint>& addresses);
  void finish(int descriptor, std::string cause);

  config::Bus bus_;
  Handler handler_;
  boost::asio::ip::tcp::resolver resolver_;
  boost::asio::ip::tcp::socket socket_;
};

}  // namespace m2m::bus
