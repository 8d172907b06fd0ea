#include "web/server.hpp"

#include <list>

#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/steady_timer.hpp>
#include <boost/beast/core/flat_buffer.hpp>
#include <boost/beast/http/empty_body.hpp>
#include <boost/beast/http/read.hpp>
#include <boost/beast/http/string_body.hpp>
#include <boost/beast/http/write.hpp>

#include "base/log.hpp"
#include "transport/acceptor.hpp"
#include "transport/peer_address.hpp"

namespace m2m::web {
namespace {

namespace asio = boost::asio;
namespace http = boost::beast::http;
using asio::ip::tcp;
using boost::system::error_code;

// Smaller responses, such as that of /healthz, are never refused.
constexpr std::size_t large_response = 4096;

std::string content_policy_for(const config::Http& settings) {
  return fmt::format(
      "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; base-uri 'none'; "
      "form-action 'none'; frame-ancestors '{}'; require-trusted-types-for 'script'",
      settings.embed ? "self" : "none");
}

// Why a client at this address gets no answers. Empty if it is accepted.
std::string refusal_for(const transport::PeerAddress& peer, const std::vector<transport::Subnet>& accept_from) {
  return peer.is_accepted(accept_from) ? "" : fmt::format("{} is not in accept_from under [http]", peer.text());
}

class Connection;

// State that all connections share. Connections may outlive the server, as handlers queued in its stopped loop.
struct Shared {
  Server::Handler handler;
  Limits limits;
  std::vector<transport::Subnet> accept_from;
  std::string content_policy;
  // In the order in which they are closed to make room: refused clients first, then the one that has been idle longest.
  std::list<Connection*> connections;
  std::size_t unsent_bytes = 0;
};

class Connection : public std::enable_shared_from_this<Connection> {
 public:
  Connection(tcp::socket socket, std::shared_ptr<Shared> shared, std::string refusal)
      : shared_(std::move(shared)),
        refusal_(std::move(refusal)),
        list_position_(shared_->connections.insert(
            refusal_.empty() ? shared_->connections.end() : shared_->connections.begin(), this)),
        socket_(std::move(socket)),
        timer_(socket_.get_executor()),
        buffer_(shared_->limits.max_request_bytes) {}
  Connection(const Connection&) = delete;
  Connection& operator=(const Connection&) = delete;
  ~Connection() {
    release_response();
    close();
  }

  void read() {
    parser_.emplace();
    parser_->header_limit(shared_->limits.max_request_bytes);
    close_after(shared_->limits.request_timeout);
    http::async_read_header(socket_, buffer_, *parser_, then(&Connection::on_request));
  }

  void close() {
    if (!socket_.is_open()) return;
    shared_->connections.erase(list_position_);
    error_code ignored;
    socket_.close(ignored);
  }

 private:
  // Using one handler type for all steps keeps the number of Beast template instantiations low.
  std::function<void(error_code, std::size_t)> then(void (Connection::*step)(error_code)) {
    return [self = shared_from_this(), step](error_code error, std::size_t) {
      if (self->socket_.is_open()) (*self.*step)(error);
    };
  }

  void close_after(Duration limit) {
    timer_.expires_after(limit);
    timer_.async_wait([weak = weak_from_this()](error_code) {
      if (const auto self = weak.lock(); self && self->timer_.expiry() <= Clock::now()) self->close();
    });
  }

  void on_request(error_code error) {
    if (error == http::error::end_of_stream) return;
    if (!refusal_.empty()) return refuse(HttpStatus::forbidden, refusal_);
    if (error == http::error::header_limit || error == http::error::buffer_overflow) {
      return refuse(HttpStatus::header_too_large,
                    fmt::format("a request is at most {} bytes", shared_->limits.max_request_bytes));
    }
    if (error && error != http::error::body_limit)
      return refuse(HttpStatus::bad_request, "this port speaks plain HTTP/1.1");
    const auto& request = parser_->get();
    if (request.method() != http::verb::get && request.method() != http::verb::head) {
      return refuse(HttpStatus::method_not_allowed, "this server is read-only; use GET or HEAD");
    }
    if (!parser_->is_done()) return refuse(HttpStatus::body_too_large, "a request must have no body");
    shared_->connections.splice(shared_->connections.end(), shared_->connections, list_position_);
    send(answer({request.target().data(), request.target().size()}), request.keep_alive());
  }

  Response answer(std::string_view target) const {
    try {
      Response response = shared_->handler(target);
      if (response.body.size() < large_response || shared_->unsent_bytes < shared_->limits.unsent_bytes)
        return response;
      return {HttpStatus::unavailable, "other clients have not yet read their responses; try again\n"};
    } catch (const std::exception& error) {
      return {HttpStatus::internal_error, fmt::format("{}\n", error.what())};
    }
  }

  void refuse(HttpStatus status, const std::string& reason) { send({status, reason + "\n"}, false); }

  void send(Response response, bool keep_alive) {
    auto& message = response_.emplace();
    message.result(static_cast<unsigned>(response.status));
    message.set(http::field::content_type, std::string(response.type));
    message.set(http::field::cache_control, "no-store");
    message.set(http::field::allow, "GET, HEAD");
    message.set("Content-Security-Policy", shared_->content_policy);
    message.set("X-Content-Type-Options", "nosniff");
    message.set("Cross-Origin-Resource-Policy", "same-origin");
    message.keep_alive(keep_alive);
    message.content_length(response.body.size());
    if (parser_->get().method() != http::verb::head) message.body() = std::move(response.body);
    shared_->unsent_bytes += message.body().size();
    close_after(shared_->limits.response_timeout);
    http::async_write(socket_, message, then(&Connection::on_sent));
  }

  void on_sent(error_code error) {
    const bool keep_alive = response_->keep_alive();
    release_response();
    if (error) return;
    if (keep_alive) return read();
    // Closing with unread input would reset the connection, and the client might never see the response.
    socket_.shutdown(tcp::socket::shutdown_send, error);
    close_after(shared_->limits.request_timeout);
    buffer_.clear();
    discard_input(error);
  }

  void discard_input(error_code error) {
    if (!error) socket_.async_read_some(buffer_.prepare(buffer_.max_size()), then(&Connection::discard_input));
  }

  void release_response() {
    if (response_) shared_->unsent_bytes -= response_->body().size();
    response_.reset();
  }

  std::shared_ptr<Shared> shared_;
  std::string refusal_;  // empty for a client that is accepted
  std::list<Connection*>::iterator list_position_;
  tcp::socket socket_;
  asio::steady_timer timer_;
  boost::beast::flat_buffer buffer_;
  std::optional<http::request_parser<http::empty_body>> parser_;
  std::optional<http::response<http::string_body>> response_;
};

}  // namespace

class Server::Listener {
 public:
  Listener(asio::io_context& io, const config::Listen& listen, std::shared_ptr<Shared> shared)
      : shared_(std::move(shared)),
        acceptor_(io, {asio::ip::make_address(listen.host), listen.port},
                  [this](tcp::socket socket) { serve(std::move(socket)); }) {}

 private:
  void serve(tcp::socket socket) {
    error_code error;
    const asio::ip::address peer = socket.remote_endpoint(error).address();
    if (error) return;
    std::string refusal = refusal_for(transport::PeerAddress(peer), shared_->accept_from);
    if (shared_->connections.size() >= shared_->limits.connections) {
      // A refused client must not take the place of one that is accepted.
      if (!refusal.empty()) return;
      shared_->connections.front()->close();
    }
    socket.set_option(tcp::no_delay(true), error);
    std::make_shared<Connection>(std::move(socket), shared_, std::move(refusal))->read();
  }

  std::shared_ptr<Shared> shared_;
  transport::Acceptor acceptor_;
};

Server::Server(bus::Loop& loop, const config::Http& settings, Handler handler, const Limits& limits) {
  const config::Listen& listen = settings.listen.value();
  auto shared =
      std::make_shared<Shared>(Shared{std::move(handler), limits, settings.accept_from, content_policy_for(settings)});
  try {
    listener_ = std::make_unique<Listener>(loop.io(), listen, std::move(shared));
  } catch (const boost::system::system_error& error) {
    throw std::runtime_error(fmt::format("cannot serve [http] listen = \"{}\": {}; {}", listen.text(),
                                         lower(error.code().message()), transport::listen_remedy(error.code())));
  }
}

Server::~Server() = default;

}  // namespace m2m::web
