#include "transport/serial_link.hpp"

// termios2 takes any baud rate. Its header conflicts with <termios.h>, so this file must not include Asio.
#include <cerrno>
#include <cstdlib>
#include <filesystem>

#include <asm/termbits.h>
#include <fcntl.h>
#include <fmt/core.h>
#include <linux/serial.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "base/files.hpp"
#include "base/json.hpp"
#include "base/log.hpp"
#include "transport/link.hpp"

namespace m2m::transport {
namespace {

std::string port_busy_message(const std::string& path, std::string_view advice) {
  return fmt::format("another process holds {0} (`fuser {0}` names it), and a line can have only one master; {1}", path,
                     advice);
}

std::string explain_open_failure(const std::string& path, int error, std::string_view advice) {
  switch (error) {
    case ENOENT:
    case ENXIO:
    case ENODEV:
      return fmt::format("{} does not exist; plug the adapter in, and see /dev/serial/by-id for its name", path);
    case EACCES:
    case EPERM:
      return fmt::format("permission denied for {}; add this user to the port's group, usually dialout", path);
    case EBUSY: return port_busy_message(path, advice);
    default: return fmt::format("cannot open {}: {}; check the path and the adapter", path, system_error_text(error));
  }
}

bool is_pseudo_terminal(int port) {
  struct stat status {};
  return fstat(port, &status) == 0 && major(status.st_rdev) >= 136 && major(status.st_rdev) <= 143;
}

void lock_port(int port, const std::string& path, std::string_view advice) {
  if (flock(port, LOCK_EX | LOCK_NB) != 0) throw std::runtime_error(port_busy_message(path, advice));
  // TIOCEXCL also keeps out programs that ignore flock(). On a pseudo-terminal it would stay set after we exit.
  if (!is_pseudo_terminal(port)) ioctl(port, TIOCEXCL);
}

modbus::Line line_of(unsigned baud, unsigned flags) {
  modbus::Line line{.baud = baud, .stop_bits = (flags & CSTOPB) != 0 ? 2U : 1U};
  // CS5 to CS8 count up from 0 in steps of CS6.
  line.data_bits = 5 + (flags & CSIZE) / CS6;
  if ((flags & PARENB) != 0) line.parity = (flags & PARODD) != 0 ? modbus::Parity::odd : modbus::Parity::even;
  return line;
}

void set_line(int port, const std::string& path, const modbus::Line& line) {
  termios2 settings{};
  if (ioctl(port, TCGETS2, &settings) != 0) {
    throw std::runtime_error(
        fmt::format("{} is not a serial port; see /dev/serial/by-id for the adapter's name", path));
  }
  // A character with bad parity arrives as NUL, and so fails the frame's checksum.
  settings.c_iflag = line.parity == modbus::Parity::none ? 0 : INPCK;
  settings.c_oflag = settings.c_lflag = 0;
  settings.c_cflag = CREAD | CLOCAL | BOTHER | (line.data_bits == 7 ? CS7 : CS8);
  if (line.parity != modbus::Parity::none) settings.c_cflag |= PARENB;
  if (line.parity == modbus::Parity::odd) settings.c_cflag |= PARODD;
  if (line.stop_bits == 2) settings.c_cflag |= CSTOPB;
  settings.c_ispeed = settings.c_ospeed = line.baud;
  settings.c_cc[VMIN] = 1;
  settings.c_cc[VTIME] = 0;
  const bool accepted = ioctl(port, TCSETS2, &settings) == 0 && ioctl(port, TCGETS2, &settings) == 0;
  // The kernel driver rounds to a baud rate that it supports. UARTs tolerate an error of about 3 %.
  if (!accepted || std::abs(static_cast<double>(settings.c_ospeed) / line.baud - 1) > 0.03) {
    throw std::runtime_error(
        fmt::format("{} cannot run at {}; choose another baud rate or adapter", path, line.describe()));
  }
  // A pseudo-terminal always reports 8 data bits and no parity, and carries every byte all the same.
  if (!is_pseudo_terminal(port)) {
    if (const std::string warning = check_character_format(path, line, settings.c_cflag); !warning.empty())
      log::warning("{}", warning);
  }
  ioctl(port, TCFLSH, TCIOFLUSH);
}

void enable_rs485(int port, const std::string& path) {
  // Keep the polarity and the delays that the board's device tree has set.
  serial_rs485 mode{};
  ioctl(port, TIOCGRS485, &mode);
  mode.flags |= SER_RS485_ENABLED;
  if ((mode.flags & SER_RS485_RTS_AFTER_SEND) == 0) mode.flags |= SER_RS485_RTS_ON_SEND;
  if (ioctl(port, TIOCSRS485, &mode) != 0) {
    throw std::runtime_error(
        fmt::format("{} has no kernel RS-485 mode; remove rs485 = true, which USB adapters do not need", path));
  }
}

// FTDI adapters otherwise hold the end of every reply back for 16 ms.
void ask_for_low_latency(int port) {
  serial_struct details{};
  if (ioctl(port, TIOCGSERIAL, &details) != 0) return;
  details.flags |= ASYNC_LOW_LATENCY;
  ioctl(port, TIOCSSERIAL, &details);
}

class SerialLink final : public Link {
 public:
  SerialLink(std::string path, bool rs485) : path_(std::move(path)), rs485_(rs485) {}

  Properties properties() const override {
    return {.drives_line = true, .is_shared_line = true, .has_broadcast_address = true};
  }
  std::string endpoint() const override { return path_; }

  // One port may have several names, such as /dev/ttyUSB0 and a link under /dev/serial.
  std::string canonical_endpoint() const override {
    std::error_code error;
    const std::filesystem::path path = std::filesystem::weakly_canonical(path_, error);
    return error ? path_ : path.string();
  }

  // The path is absolute because a printed config may be saved in another folder.
  ConfigKeys config_keys() const override {
    std::error_code ignored;
    ConfigKeys keys{{"serial", JsonWriter().value(std::filesystem::absolute(path_, ignored).string()).take()}};
    if (rs485_) keys.emplace_back("rs485", "true");
    return keys;
  }

  Cancel open(boost::asio::io_context& /*io*/, OpenRequest request) const override {
    const int port = ::open(path_.c_str(), O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
    try {
      if (port < 0) throw std::runtime_error(explain_open_failure(path_, errno, request.sharing_advice));
      lock_port(port, path_, request.sharing_advice);
      set_line(port, path_, request.line);
      if (rs485_) enable_rs485(port, path_);
      ask_for_low_latency(port);
      request.on_done(port, "");
    } catch (const std::runtime_error& error) {
      if (port >= 0) close(port);
      request.on_done(-1, error.what());
    }
    return nullptr;
  }

  std::string explain_loss(boost::system::error_code error, std::string_view /*sharing_advice*/) const override {
    return fmt::format("{} has gone ({}); check the adapter and its cable", path_, error.message());
  }
  std::string_view silence_hint(modbus::Framing /*framing*/) const override {
    return "nothing on this line has answered yet, so check slave_id, baud, parity and the wires A and B";
  }

 private:
  std::string path_;
  bool rs485_;
};

}  // namespace

std::string check_character_format(const std::string& path, const modbus::Line& wanted, unsigned read_back) {
  const modbus::Line actual = line_of(wanted.baud, read_back);
  const auto lacks = [&](const std::string& setting, std::string_view remedy) {
    return fmt::format("{} cannot do {}, and runs at {} in place of {}; {}", path, setting, actual.describe(),
                       wanted.describe(), remedy);
  };
  if (actual.parity != wanted.parity) {
    throw std::runtime_error(lacks(fmt::format(R"(parity = "{}")", word_for(modbus::parity_words, wanted.parity)),
                                   "use another port or adapter (on a Raspberry Pi, ttyAMA0 and not the mini UART "
                                   "ttyS0), or change the meters' parity"));
  }
  if (actual.data_bits != wanted.data_bits) {
    throw std::runtime_error(lacks(fmt::format("data_bits = {}", wanted.data_bits),
                                   "use another port or adapter, or change the meters' data bits"));
  }
  // Most receivers check only the first stop bit, so such a line often works.
  if (actual.stop_bits == wanted.stop_bits) return "";
  return lacks(fmt::format("stop_bits = {}", wanted.stop_bits),
               "if the meters do not answer, use another port or adapter");
}

LinkPtr serial_link(std::string path, bool rs485) {
  return std::make_shared<SerialLink>(std::move(path), rs485);
}

}  // namespace m2m::transport
