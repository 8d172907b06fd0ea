#pragma once

#include <string>

#include "modbus/protocol.hpp"

namespace m2m::simulator {

// A pseudo-terminal behind a symbolic link, which plays a serial adapter. Destroying it unplugs the adapter.
class Pty {
 public:
  // Replaces nothing but a stale link to a pseudo-terminal. Throws std::runtime_error with the cause.
  Pty(std::string link, unsigned baud);
  Pty(const Pty&) = delete;
  Pty& operator=(const Pty&) = delete;
  ~Pty();

  // Readable when read() has something.
  int data_descriptor() const { return master_.number; }
  // Readable when client_changed() has something; negative if the system cannot watch the terminal.
  int watch_descriptor() const { return watch_.number; }

  // Neither blocks. What does not fit in the terminal's buffer is lost.
  modbus::Bytes read() const;
  void write(modbus::ByteView bytes) const;
  unsigned client_baud() const;
  // Whether the last client has left or the first has come. If so, the port is as fresh as a real one would be.
  bool client_changed();

 private:
  struct Descriptor {
    int number = -1;

    Descriptor() = default;
    Descriptor(const Descriptor&) = delete;
    Descriptor& operator=(const Descriptor&) = delete;
    ~Descriptor();
  };

  std::string link_;
  std::string device_;
  Descriptor master_;
  Descriptor slave_;  // held open so that the master does not hang up between clients
  Descriptor watch_;
  unsigned clients_ = 0;
};

}  // namespace m2m::simulator
