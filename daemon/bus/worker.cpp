#include "bus/worker.hpp"

#include <array>

#include <boost/asio/io_context.hpp>
#include <boost/asio/posix/stream_descriptor.hpp>
#include <boost/asio/steady_timer.hpp>

#include "transport/listener.hpp"
#include "transport/udp_link.hpp"

namespace m2m::bus {

namespace asio = boost::asio;
using boost::system::error_code;

class Worker::Runner : public std::enable_shared_from_this<Runner> {
 public:
  Runner(asio::io_context& io, const config::Bus& bus, std::shared_ptr<const driver::Catalog> catalog)
      : io_(io), master_(std::in_place, bus, std::move(catalog)), stream_(io), timer_(io) {
    if (bus.changes_source_port()) source_ports_.emplace();
  }

  void start_listener() {
    if (!master_) return;
    const config::Bus& bus = master_->bus();
    listener_ = bus.link->listen(io_, {bus.name, sharing_advice(bus, is_daemon_), bus.timeout,
                                       [this](int descriptor) { replace_connection(descriptor); }});
    if (!listener_ || !listener_->error().empty()) held_until_ = {};
  }

  // If the link is dialed in, a subcommand's master waits for the gateway to connect, for at most gateway_patience.
  void serve_subcommand() {
    is_daemon_ = false;
    if (master_->bus().link->properties().is_dialed_in) held_until_ = Clock::now() + gateway_patience;
  }

  void run_job(const std::function<void(poll::Master&)>& job) {
    if (!master_ || on_retired_) return;
    job(*master_);
    run();
  }

  void leave(std::function<void()> on_retired) {
    on_retired_ = std::move(on_retired);
    held_until_ = {};
    master_->leave(Clock::now());
    run();
  }

  void retire() {
    close();
    if (listener_) std::exchange(listener_, nullptr)->close();
    timer_.cancel();
    master_.reset();
    if (on_retired_) std::exchange(on_retired_, nullptr)();
  }

 private:
  void run() {
    if (held_until_ != Instant{} && Clock::now() < held_until_) return wake_at(held_until_);
    for (;;) {
      const poll::Action action = master_->next(Clock::now());
      if (master_->has_left()) return retire();
      switch (action.kind) {
        case poll::Action::Kind::wait: return wake_at(action.until);
        case poll::Action::Kind::open: open(); break;
        case poll::Action::Kind::send: send(action.bytes); break;
        case poll::Action::Kind::close: close(); break;
      }
    }
  }

  // on_done may be called from inside run(), so it continues through the timer and never calls run() itself.
  void open() {
    if (listener_ && !listener_->error().empty()) return master_->closed(listener_->error(), Clock::now());
    const config::Bus& bus = master_->bus();
    const auto on_done = [this, self = shared_from_this()](int descriptor, std::string cause) {
      cancel_open_ = nullptr;
      descriptor < 0 ? master_->closed(std::move(cause), Clock::now()) : adopt(descriptor);
      wake_at(Clock::now());
    };
    cancel_open_ = bus.link->open(io_, {bus.line.value_or(modbus::Line{}), sharing_advice(bus, is_daemon_), on_done});
  }

  void replace_connection(int descriptor) {
    if (stream_.is_open()) {
      close();
      master_->closed("the gateway replaced its connection", Clock::now());
    }
    held_until_ = {};
    adopt(descriptor);
    wake_at(Clock::now());
  }

  void adopt(int descriptor) {
    if (const error_code error = read_from(descriptor)) return on_link_lost(error);
    master_->opened(Clock::now());
  }

  error_code read_from(int descriptor) {
    error_code error;
    stream_.assign(descriptor, error);
    if (error) ::close(descriptor);
    if (!error) stream_.non_blocking(true, error);
    if (!error) listen();
    return error;
  }

  error_code change_source_port() {
    error_code error;
    const int descriptor = source_ports_->renew(stream_.native_handle(), error);
    if (error) return error;
    close();
    return read_from(descriptor);
  }

  // Reads between requests too, so that late replies are discarded and a closed link is noticed at once.
  void listen() {
    stream_.async_read_some(asio::buffer(buffer_), [this, self = shared_from_this(), generation = generation_](
                                                       error_code error, std::size_t size) {
      if (generation != generation_) return;
      // Asio takes an empty datagram for the end of a stream.
      if (error == asio::error::eof && master_->bus().link->properties().has_datagrams) return listen();
      if (error) {
        on_link_lost(error);
      } else {
        if (listener_) listener_->received();
        master_->received(std::span(buffer_).first(size), Clock::now());
        listen();
      }
      run();
    });
  }

  // A frame is far smaller than the kernel's send buffer. A short write therefore means that the link has long been
  // stuck.
  void send(modbus::ByteView frame) {
    error_code error = source_ports_ ? change_source_port() : error_code();
    if (error) return on_link_lost(error);
    if (listener_) listener_->sent();
    const std::size_t written = stream_.write_some(asio::buffer(frame.data(), frame.size()), error);
    if (written < frame.size()) on_link_lost(error ? error : asio::error::would_block);
  }

  void on_link_lost(error_code error) {
    close();
    const config::Bus& bus = master_->bus();
    master_->closed(bus.link->explain_loss(error, sharing_advice(bus, is_daemon_)), Clock::now());
  }

  void close() {
    ++generation_;
    if (listener_) listener_->disconnected();
    if (cancel_open_) std::exchange(cancel_open_, nullptr)();
    error_code ignored;
    stream_.close(ignored);
  }

  // Waking too early is harmless, and cheaper than moving the timer for every request.
  void wake_at(Instant time) {
    if (time >= armed_for_) return;
    armed_for_ = time;
    timer_.expires_at(time);
    timer_.async_wait([this, self = shared_from_this()](error_code error) {
      if (error || !master_) return;
      armed_for_ = never;
      run();
    });
  }

  asio::io_context& io_;
  std::optional<poll::Master> master_;
  asio::posix::stream_descriptor stream_;
  transport::Link::Cancel cancel_open_;
  std::shared_ptr<transport::Listener> listener_;  // only if the link is dialed in
  std::optional<transport::SourcePorts> source_ports_;
  bool is_daemon_ = true;
  Instant held_until_{};
  unsigned generation_ = 0;  // counts the closes, so that a read from an earlier opening is ignored
  std::array<std::uint8_t, modbus::max_frame_size> buffer_{};
  asio::steady_timer timer_;
  Instant armed_for_ = never;
  std::function<void()> on_retired_;  // set while the master makes its final writes
};

Worker::Worker(Loop& loop, const config::Bus& bus, std::shared_ptr<const driver::Catalog> catalog)
    : loop_(loop), runner_(std::make_shared<Runner>(loop.io(), bus, std::move(catalog))) {
  loop_.post([runner = runner_] { runner->start_listener(); });
}

Worker::~Worker() {
  if (runner_) runner_->retire();
}

void Worker::post(std::function<void(poll::Master&)> job) {
  loop_.post([runner = runner_, job = std::move(job)] { runner->run_job(job); });
}

std::future<void> Worker::retire() {
  auto retired = std::make_shared<std::promise<void>>();
  std::future<void> result = retired->get_future();
  loop_.post([runner = std::move(runner_), retired] { runner->leave([retired] { retired->set_value(); }); });
  return result;
}

void Worker::run_in_foreground() {
  runner_->serve_subcommand();
  std::exception_ptr error;
  try {
    loop_.run();
  } catch (const std::exception&) {
    error = std::current_exception();
  }
  loop_.io().restart();
  runner_->leave([this] { loop_.stop(); });
  loop_.run();
  if (error) std::rethrow_exception(error);
}

}  // namespace m2m::bus
