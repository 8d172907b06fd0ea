#pragma once

#include <functional>
#include <memory>

#include "bus/loop.hpp"
#include "config/listen.hpp"
#include "web/response.hpp"

namespace m2m::web {

struct Limits {
  std::uint32_t request_bytes = 8 * 1024;
  std::size_t connections = 64;           // one more closes the one that has been quiet for longest
  std::size_t unsent_bytes = 32'000'000;  // of all responses; beyond this, large ones are refused
  Duration request_time = 10s;            // from the connect, or the last response, to a whole request
  Duration response_time = 30s;
};

// A read-only HTTP/1.1 server. Create and destroy it only while its loop is not running.
class Server {
 public:
  // Gets the path and the query of a GET or HEAD, on the loop's thread.
  using Handler = std::function<Response(std::string_view target)>;

  // Throws if it cannot listen.
  Server(bus::Loop& loop, const config::Listen& listen, Handler handler, const Limits& limits = {});
  ~Server();

 private:
  class Listener;

  std::unique_ptr<Listener> listener_;
};

}  // namespace m2m::web
