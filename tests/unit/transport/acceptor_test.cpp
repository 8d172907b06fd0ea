#include "transport/acceptor.hpp"

#include <optional>

#include "unit/helpers.hpp"

namespace m2m::transport {
namespace {

using boost::asio::ip::tcp;

struct Listening {
  boost::asio::io_context io;
  std::function<void()> on_connection;
  int connections = 0;
  std::optional<Acceptor> acceptor{std::in_place, io, tcp::endpoint(boost::asio::ip::address_v4::loopback(), 0),
                                   [this](tcp::socket) {
                                     ++connections;
                                     if (on_connection) on_connection();
                                   }};

  tcp::socket connect() {
    tcp::socket client(io);
    client.connect({boost::asio::ip::address_v4::loopback(), acceptor->port()});
    return client;
  }
};

}  // namespace

TEST_CASE_FIXTURE(Listening, "an acceptor that its handler destroys hands over no further connection") {
  const tcp::socket first = connect();
  const tcp::socket second = connect();
  on_connection = [this] { acceptor.reset(); };
  io.run();
  CHECK(connections == 1);
}

TEST_CASE_FIXTURE(Listening, "a port that is taken is refused with a remedy") {
  try {
    const Acceptor second(io, {boost::asio::ip::address_v4::loopback(), acceptor->port()}, nullptr);
    FAIL("two acceptors share a port");
  } catch (const boost::system::system_error& error) {
    test::check_contains(std::string(listen_remedy(error.code())), "choose another port");
  }
}

}  // namespace m2m::transport
