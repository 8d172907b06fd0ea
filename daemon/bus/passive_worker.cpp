#include "bus/passive_worker.hpp"

#include <array>

#include <boost/asio/io_context.hpp>
#include <boost/asio/posix/stream_descriptor.hpp>
#include <boost/asio/steady_timer.hpp>

namespace m2m::bus {

class PassiveWorker::Reader : public std::enable_shared_from_this<Reader> {
 public:
  Reader(boost::asio::io_context& io, const config::Bus& bus)
      : io_(io), listener_(std::in_place, bus), stream_(io), timer_(io) {}

  void run_job(const std::function<void(passive::Listener&)>& job) {
    if (!listener_) return;
    job(*listener_);
    run();
  }

  void retire() {
    close();
    timer_.cancel();
    listener_.reset();
  }

 private:
  using Error = boost::system::error_code;

  void run() {
    for (;;) {
      const passive::Step step = listener_->next(Clock::now());
      switch (step.kind) {
        case passive::Step::Kind::wait: return wake_at(step.until);
        case passive::Step::Kind::open: open(); break;
        case passive::Step::Kind::close: close(); break;
      }
    }
  }

  // on_done may be called from inside run(), so it continues through the timer.
  void open() {
    const config::Bus& bus = listener_->bus();
    const auto on_done = [this, self = shared_from_this()](int descriptor, std::string cause) {
      cancel_open_ = nullptr;
      descriptor < 0 ? listener_->closed(std::move(cause), Clock::now()) : adopt(descriptor);
      wake_at(Clock::now());
    };
    cancel_open_ = bus.link->open(io_, {bus.line.value_or(modbus::Line{}), sharing_advice(bus, false), on_done});
  }

  void adopt(int descriptor) {
    Error error;
    stream_.assign(descriptor, error);
    if (error) {
      ::close(descriptor);
      return on_link_lost(error);
    }
    listener_->opened(Clock::now());
    read();
  }

  void read() {
    stream_.async_read_some(boost::asio::buffer(buffer_),
                            [this, self = shared_from_this(), generation = generation_](Error error, std::size_t size) {
                              if (generation != generation_) return;
                              if (error) {
                                on_link_lost(error);
                              } else {
                                listener_->received(std::span(buffer_).first(size), Clock::now());
                                read();
                              }
                              run();
                            });
  }

  void on_link_lost(Error error) {
    close();
    const config::Bus& bus = listener_->bus();
    listener_->closed(bus.link->explain_loss(error, sharing_advice(bus, false)), Clock::now());
  }

  void close() {
    ++generation_;
    if (cancel_open_) std::exchange(cancel_open_, nullptr)();
    Error ignored;
    stream_.close(ignored);
  }

  void wake_at(Instant time) {
    if (time >= armed_for_) return;
    armed_for_ = time;
    timer_.expires_at(time);
    timer_.async_wait([this, self = shared_from_this()](Error error) {
      if (error || !listener_) return;
      armed_for_ = never;
      run();
    });
  }

  boost::asio::io_context& io_;
  std::optional<passive::Listener> listener_;
  boost::asio::posix::stream_descriptor stream_;
  transport::Link::Cancel cancel_open_;
  unsigned generation_ = 0;  // counts the closes, so that a read from an earlier opening is ignored
  std::array<std::uint8_t, modbus::max_frame_size> buffer_{};
  boost::asio::steady_timer timer_;
  Instant armed_for_ = never;
};

PassiveWorker::PassiveWorker(Loop& loop, const config::Bus& bus)
    : loop_(loop), reader_(std::make_shared<Reader>(loop.io(), bus)) {}

PassiveWorker::~PassiveWorker() {
  if (reader_) reader_->retire();
}

void PassiveWorker::post(std::function<void(passive::Listener&)> job) {
  loop_.post([reader = reader_, job = std::move(job)] { reader->run_job(job); });
}

std::future<void> PassiveWorker::retire() {
  auto retired = std::make_shared<std::promise<void>>();
  std::future<void> result = retired->get_future();
  loop_.post([reader = std::move(reader_), retired] {
    reader->retire();
    retired->set_value();
  });
  return result;
}

}  // namespace m2m::bus
