#include "transport/listener.hpp"

#include <algorithm>

#include <boost/asio/io_context.hpp>
#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/steady_timer.hpp>
#include <netinet/tcp.h>

#include "base/log.hpp"
#include "base/rate_limiter.hpp"
#include "transport/acceptor.hpp"
#include "transport/peer_address.hpp"

namespace m2m::transport {
namespace {

namespace asio = boost::asio;
using asio::ip::tcp;
using boost::system::error_code;

// docs/networks.md states these limits.
constexpr std::size_t max_callers = 16;
constexpr Duration time_to_register = 10s;
constexpr unsigned lines_an_hour = 10;
// A live connection has stalled if nothing came for this long, or for three timeouts if that is longer.
constexpr Duration min_stall_time = 5s;

constexpr Duration review_period = 100ms;

// A connection that has not been admitted yet.
struct Caller {
  tcp::socket socket;
  PeerAddress address;
  Instant since;
  std::array<std::uint8_t, DialIn::max_registration_size> first_bytes{};
  std::size_t size = 0;

  modbus::ByteView said() const { return modbus::ByteView(first_bytes).first(size); }
  std::string name() const { return address.text(); }
};
using CallerPtr = std::shared_ptr<Caller>;

// Every handler keeps the listener alive, and does nothing after close().
class TcpListener final : public Listener, public std::enable_shared_from_this<TcpListener> {
 public:
  TcpListener(asio::io_context& io, DialIn settings, Link::ListenRequest request)
      : settings_(std::move(settings)),
        request_(std::move(request)),
        stall_time_(std::max(min_stall_time, 3 * request_.timeout)),
        io_(&io),
        retry_timer_(io),
        review_timer_(io) {}

  // Retries on failure, because the address may be assigned only after the daemon starts, as a VPN's is.
  void open() {
    const tcp::endpoint local(asio::ip::make_address(settings_.address.host), settings_.address.port);
    const std::string endpoint = host_and_port(settings_.address.host, settings_.address.port);
    try {
      acceptor_.emplace(*io_, local, [this](tcp::socket socket) { take_call(std::move(socket)); });
    } catch (const boost::system::system_error& error) {
      error_ = fmt::format("cannot listen on {}: {}; {}", endpoint, error.code().message(), remedy(error.code()));
      return after(retry_timer_, 1s, &TcpListener::open);
    }
    error_.clear();
    log::info("{}: waiting for the gateway on {}", request_.name, endpoint);
    if (settings_.accept_from.empty() && settings_.registration.empty() && !local.address().is_loopback()) {
      log::warning("{}: anybody who reaches {} can pose as the gateway; set accept_from and registration",
                   request_.name, endpoint);
    }
  }

  const std::string& error() const override { return error_; }

  void close() override {
    closed_ = true;
    acceptor_.reset();
    retry_timer_.cancel();
    review_timer_.cancel();
    while (!callers_.empty()) hang_up(*callers_.back());
  }

  void sent() override { unanswered_since_ = std::min(unanswered_since_, Clock::now()); }
  void received() override {
    unanswered_since_ = never;
    heard_at_ = Clock::now();
  }
  void disconnected() override { live_.reset(); }

 private:
  std::string remedy(error_code error) const {
    if (error == asio::error::address_in_use)
      return "another process holds the port; stop it, or choose another port; " + request_.sharing_advice;
    return std::string(listen_remedy(error));
  }

  void after(asio::steady_timer& timer, Duration pause, void (TcpListener::*step)()) {
    timer.expires_after(pause);
    timer.async_wait([self = shared_from_this(), step](error_code error) {
      if (!error && !self->closed_) (*self.*step)();
    });
  }

  void take_call(tcp::socket socket) {
    error_code error;
    const asio::ip::address peer = socket.remote_endpoint(error).address();
    if (!error) screen(std::make_shared<Caller>(Caller{std::move(socket), PeerAddress(peer), Clock::now()}));
  }

  void screen(const CallerPtr& caller) {
    if (!caller->address.is_accepted(settings_.accept_from)) return refuse(*caller, "it is not in accept_from");
    if (settings_.registration.empty() && (!live_ || *live_ == caller->address)) return admit(*caller);
    if (callers_.size() == max_callers) make_room();
    callers_.push_back(caller);
    if (callers_.size() == 1) after(review_timer_, review_period, &TcpListener::review);
    read(caller);
  }

  // The address with the most connections loses its oldest, so that one stranger cannot crowd the gateway out.
  void make_room() {
    const auto connections = [&](const CallerPtr& one) {
      return std::ranges::count(callers_, one->address, &Caller::address);
    };
    const CallerPtr oldest = *std::ranges::max_element(callers_, {}, connections);
    refuse(*oldest, fmt::format("{} connections are waiting already", max_callers));
  }

  void read(const CallerPtr& caller) {
    auto handler = [this, self = shared_from_this(), caller](error_code error, std::size_t size) {
      if (!caller->socket.is_open()) return;
      if (error) return refuse(*caller, "it hung up after sending " + what_it_said(*caller));
      caller->size += size;
      // Nothing is compared before all bytes are there, or a stranger could guess them one by one.
      const modbus::Bytes& wanted = settings_.registration;
      if (caller->size < wanted.size()) return read(caller);
      if (std::ranges::equal(caller->said().first(wanted.size()), wanted)) return admit(*caller);
      refuse(*caller, "it sent " + what_it_said(*caller) + ", which is not the registration");
    };
    caller->socket.async_read_some(asio::buffer(caller->first_bytes) + caller->size, std::move(handler));
  }

  static std::string what_it_said(const Caller& caller) {
    return caller.size == 0 ? "nothing" : registration_as_toml(caller.said());
  }

  // Without a registration, a silent caller is either a stranger, or the gateway with a new address. It is the gateway
  // if the live connection has ended or stalled, and a stranger if that goes on answering.
  void review() {
    const Instant now = Clock::now();
    const bool needs_registration = !settings_.registration.empty();
    if (!needs_registration && !callers_.empty() && (!live_ || unanswered_since_ < now - stall_time_))
      admit(*CallerPtr(callers_.back()));
    for (const CallerPtr& caller : std::vector(callers_)) {
      const Instant deadline = caller->since + time_to_register;
      if (needs_registration && now > deadline) {
        refuse(*caller, fmt::format("it sent {} within {}, and not the registration", what_it_said(*caller),
                                    format_duration(time_to_register)));
      } else if (!needs_registration && heard_at_ > deadline) {
        refuse(*caller, "it says nothing, and the gateway still answers");
      }
    }
    if (!callers_.empty()) after(review_timer_, review_period, &TcpListener::review);
  }

  // Whoever calls admit(), refuse() or hang_up() keeps the caller alive.
  void admit(Caller& caller) {
    error_code error;
    caller.socket.set_option(tcp::no_delay(true), error);
    // Requests that queue up in a stalled mobile network must not reach the meters long after they were given up.
    const auto limit = static_cast<unsigned>(stall_time_ / 1ms);
    setsockopt(caller.socket.native_handle(), IPPROTO_TCP, TCP_USER_TIMEOUT, &limit, sizeof limit);
    const int descriptor = caller.socket.release(error);
    hang_up(caller);
    if (error) return;
    report(admissions_, log::Level::info,
           fmt::format("the gateway connected from {}{}", caller.name(), live_ ? ", replacing its connection" : ""));
    request_.on_connection(descriptor);
    live_ = caller.address;
    unanswered_since_ = never;
  }

  void refuse(Caller& caller, const std::string& reason) {
    report(refusals_, log::Level::warning, fmt::format("refused a connection from {}: {}", caller.name(), reason));
    hang_up(caller);
  }

  void hang_up(Caller& caller) {
    error_code ignored;
    caller.socket.close(ignored);
    std::erase_if(callers_, [gone = &caller](const CallerPtr& each) { return each.get() == gone; });
  }

  void report(RateLimiter& limiter, log::Level level, std::string line) const {
    if (!limiter.allows(Clock::now())) return;
    if (const auto unreported = limiter.take_suppressed())
      line += fmt::format(" ({} more were not logged)", unreported);
    log::at(level, "{}: {}", request_.name, line);
  }

  DialIn settings_;
  Link::ListenRequest request_;
  Duration stall_time_;
  asio::io_context* io_;
  std::optional<Acceptor> acceptor_;
  asio::steady_timer retry_timer_;
  asio::steady_timer review_timer_;
  std::string error_;
  bool closed_ = false;
  std::vector<CallerPtr> callers_;   // the oldest first
  std::optional<PeerAddress> live_;  // where the live connection comes from
  Instant unanswered_since_ = never;
  Instant heard_at_{};
  RateLimiter admissions_{lines_an_hour, 1h};
  RateLimiter refusals_{lines_an_hour, 1h};
};

}  // namespace

std::shared_ptr<Listener> start_listener(asio::io_context& io, const DialIn& settings,
                                         const Link::ListenRequest& request) {
  const auto listener = std::make_shared<TcpListener>(io, settings, request);
  listener->open();
  return listener;
}

}  // namespace m2m::transport
