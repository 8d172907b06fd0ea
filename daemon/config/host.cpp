#include "config/host.hpp"

#include <fmt/core.h>

#include "base/typed_text.hpp"
#include "config/authority.hpp"
#include "config/fields.hpp"

namespace m2m::config {
namespace {

std::string remedy_for_host(std::string_view text) {
  if (text.starts_with("/dev/")) return fmt::format("for a serial port, write serial = {}", quote(text));
  if (const std::size_t end = text.find("://"); end != std::string_view::npos) {
    const std::string_view rest = text.substr(end + 3, text.find('/', end + 3) - end - 3);
    if (is_host(split_authority(rest).host)) {
      return fmt::format("write host = {}{}", quote(rest),
                         lower(text).starts_with("udp") ? R"( and protocol = "udp")" : "");
    }
  }
  return R"(write it like "meter", "192.0.2.7", "192.0.2.7:502" or "[fd00::7]:502")";
}

std::optional<std::int64_t> read_port(Section& section) {
  if (const Node* given = section.node("port"); given != nullptr && given->text.starts_with("/dev/")) {
    section.problem("port",
                    fmt::format("port is a TCP port; for a serial port, write serial = {}", quote(given->text)));
    return std::nullopt;
  }
  return section.integer("port", 1, 65535);
}

}  // namespace

transport::HostAddress read_host(Section& section) {
  const auto given = section.text("host");
  const std::string text = tidy(given.value_or(""));
  const Authority typed = split_authority(text);
  auto port = read_port(section);
  if (given && (!is_host(typed.host) || text.find('/') != std::string::npos)) {
    section.problem("host",
                    fmt::format("host {} is not a host name or an IP address; {}", quote(text), remedy_for_host(text)));
  } else if (typed.has_bad_port()) {
    section.problem("host", fmt::format("host {} needs a port from 1 to 65535 after the colon", quote(text)));
  } else if (typed.port && port && *port != *typed.port) {
    section.problem("port",
                    fmt::format("port is {}, but host names the port {}; keep one of the two", *port, *typed.port));
  } else if (typed.port) {
    port = *typed.port;
  }
  warn_of_mistyped_address(section, "host", typed.host);
  return {typed.host, static_cast<std::uint16_t>(port.value_or(transport::HostAddress::default_port))};
}

}  // namespace m2m::config
