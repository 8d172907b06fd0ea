#include "proxy/proxies.hpp"

#include <boost/asio/io_context.hpp>
#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/steady_timer.hpp>

#include "base/log.hpp"
#include "proxy/gateway.hpp"
#include "transport/acceptor.hpp"

namespace m2m::proxy {

namespace asio = boost::asio;
using asio::ip::tcp;
using boost::system::error_code;

// Owns the sockets of one Gateway. Every handler keeps the server alive, and does nothing after close().
class Proxies::Server : public std::enable_shared_from_this<Server> {
 public:
  Server(bus::Loop& loop, const config::Bus& bus, poll::Submit submit)
      : loop_(loop),
        bus_(bus),
        settings_(bus.proxy.value()),
        submit_(std::move(submit)),
        gateway_(bus),
        retry_timer_(loop.io()),
        tick_timer_(loop.io()) {}

  const config::Bus& bus() const { return bus_; }

  // Retries on failure, because the address may be assigned only after the daemon starts, and polling must go on
  // without the proxy.
  void open() {
    try {
      const tcp::endpoint endpoint(asio::ip::make_address(settings_.listen.host), settings_.listen.port);
      acceptor_.emplace(loop_.io(), endpoint, [this](tcp::socket socket) { admit(std::move(socket)); });
    } catch (const boost::system::system_error& error) {
      if (!std::exchange(logged_listen_error_, true)) {
        log::error("{}: the proxy cannot listen on {}: {}; {}. It keeps trying", bus_.name, settings_.listen.text(),
                   error.code().message(), transport::listen_remedy(error.code()));
      }
      return after(retry_timer_, 2s, &Server::open);
    }
    log::info("{}: the proxy listens on {}, {}", bus_.name, settings_.listen.text(),
              settings_.writes ? "and passes writes on" : "read-only");
    if (settings_.writes && !settings_.listen.is_loopback()) {
      log::warning("{}: anybody who reaches {} can write to the meters; guard it with a firewall", bus_.name,
                   settings_.listen.text());
    }
  }

  void close() {
    closed_ = true;
    acceptor_.reset();
    while (!connections_.empty()) drop(connections_.begin()->first);
  }

 private:
  // While there are clients, their timeouts are checked this often.
  static constexpr Duration tick_period = 50ms;
  static constexpr int max_unread_bytes = 64 * 1024;

  struct Connection {
    tcp::socket socket;
    std::array<std::uint8_t, modbus::max_frame_size> buffer{};
  };

  void after(asio::steady_timer& timer, Duration pause, void (Server::*step)()) {
    timer.expires_after(pause);
    timer.async_wait([self = shared_from_this(), step](error_code error) {
      if (!error && !self->closed_) (*self.*step)();
    });
  }

  void admit(tcp::socket socket) {
    error_code error;
    const tcp::endpoint peer = socket.remote_endpoint(error);
    if (!error) socket.non_blocking(true, error);
    if (!error) socket.set_option(tcp::no_delay(true), error);
    if (!error) socket.set_option(tcp::socket::send_buffer_size(max_unread_bytes), error);
    if (error) return;
    const auto id = gateway_.connect(config::Listen{peer.address().to_string(), peer.port()}.text(), Clock::now());
    if (!id) return;
    read(*id, connections_[*id] = std::make_shared<Connection>(Connection{std::move(socket)}));
    if (connections_.size() == 1) tick();
  }

  void read(Gateway::ClientId id, const std::shared_ptr<Connection>& connection) {
    auto handler = [this, self = shared_from_this(), id, connection](error_code error, std::size_t size) {
      if (error || !connections_.contains(id)) return drop(id);
      gateway_.receive(id, std::span(connection->buffer).first(size), Clock::now());
      read(id, connection);
      run();
    };
    connection->socket.async_read_some(asio::buffer(connection->buffer), std::move(handler));
  }

  void tick() {
    run();
    if (connections_.empty()) return;
    after(tick_timer_, std::min(tick_period, gateway_.answer_due() - Clock::now()), &Server::tick);
  }

  void run() {
    auto request = gateway_.advance(Clock::now());
    for (const Gateway::Output& output : gateway_.take_output()) write_or_close(output);
    if (!request) return;
    submit_(bus_.name, procedure_for(std::move(*request), [&loop = loop_, weak = weak_from_this()](Answer answer) {
              loop.post([weak, result = std::move(answer)] {
                if (const auto self = weak.lock()) self->finish(result);
              });
            }));
  }

  void finish(const Answer& answer) {
    gateway_.finish(answer, Clock::now());
    run();
  }

  // If a reply does not fit in the socket's send buffer, the client stopped reading long ago and is disconnected.
  void write_or_close(const Gateway::Output& output) {
    const auto found = connections_.find(output.client);
    if (found == connections_.end()) return;
    error_code ignored;
    if (output.frame.empty() ||
        found->second->socket.write_some(asio::buffer(output.frame), ignored) < output.frame.size()) {
      drop(output.client);
    }
  }

  void drop(Gateway::ClientId id) {
    gateway_.disconnect(id);
    error_code ignored;
    if (const auto entry = connections_.extract(id)) entry.mapped()->socket.close(ignored);
  }

  bus::Loop& loop_;
  config::Bus bus_;
  config::Proxy settings_;
  poll::Submit submit_;
  Gateway gateway_;
  std::optional<transport::Acceptor> acceptor_;
  asio::steady_timer retry_timer_;
  asio::steady_timer tick_timer_;
  std::map<Gateway::ClientId, std::shared_ptr<Connection>> connections_;
  bool logged_listen_error_ = false;
  bool closed_ = false;
};

Proxies::~Proxies() {
  for (const auto& [name, server] : servers_) server->close();
}

void Proxies::serve(const std::vector<config::Bus>& buses) {
  // Close the obsolete servers first, because another bus may take over one of their addresses.
  std::erase_if(servers_, [&](const auto& entry) {
    const bool obsolete = std::ranges::find(buses, entry.second->bus()) == buses.end();
    if (obsolete) entry.second->close();
    return obsolete;
  });
  for (const config::Bus& bus : buses) {
    if (!bus.proxy || servers_.contains(bus.name)) continue;
    (servers_[bus.name] = std::make_shared<Server>(loop_, bus, submit_))->open();
  }
}

}  // namespace m2m::proxy
