// The benchmarks' baseline: makes the daemon's requests every 200 ms on 20 shared ticks, and publishes nothing.
// usage: bare_loop PORT...
#include <array>
#include <cstdio>
#include <list>
#include <string>

#include <boost/asio/io_context.hpp>
#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/read.hpp>
#include <boost/asio/steady_timer.hpp>
#include <boost/asio/write.hpp>

namespace {

namespace asio = boost::asio;
using namespace std::chrono_literals;

class Client {
 public:
  Client(asio::io_context& io, int port, std::chrono::steady_clock::time_point first) : socket_(io), timer_(io, first) {
    socket_.connect({asio::ip::address_v4::loopback(), static_cast<asio::ip::port_type>(port)});
    socket_.set_option(asio::ip::tcp::no_delay(true));
    wait();
  }

 private:
  void wait() {
    timer_.async_wait([this](boost::system::error_code) {
      static constexpr std::array<std::uint8_t, 12> request{0, 1, 0, 0, 0, 6, 1, 4, 0, 0, 0, 122};
      asio::write(socket_, asio::buffer(request));
      asio::async_read(socket_, asio::buffer(reply_), [this](boost::system::error_code error, std::size_t) {
        if (error) throw boost::system::system_error(error);
        timer_.expires_at(timer_.expiry() + 200ms);
        wait();
      });
    });
  }

  asio::ip::tcp::socket socket_;
  asio::steady_timer timer_;
  std::array<std::uint8_t, 9 + 244> reply_{};
};

}  // namespace

int main(int count, char** arguments) try {
  asio::io_context io(1);
  std::list<Client> clients;
  const auto start = std::chrono::steady_clock::now() + 1s;
  for (int i = 1; i < count; ++i) clients.emplace_back(io, std::stoi(arguments[i]), start + 10ms * (i % 20));
  io.run();
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
