#pragma once

#include <cstdint>
#include <optional>
#include <string>

namespace m2m::config {

// HOST or HOST:PORT, as in a URL. An IPv6 address has several colons, so it carries a port only if it is in brackets.
struct Authority {
  std::string host;  // without brackets, and without the leading zeros of an IPv4 address
  bool has_brackets = false;
  std::optional<std::string> port_text;  // what follows the colon
  std::optional<std::uint16_t> port;     // empty unless that is a number from 1 to 65535

  bool has_bad_port() const { return port_text && !port; }
  // Whether the host is valid, and has brackets exactly if it is an IPv6 address.
  bool has_url_host() const;
};

Authority split_authority(std::string_view text);

}  // namespace m2m::config
