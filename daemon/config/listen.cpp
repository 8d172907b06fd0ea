#include "config/listen.hpp"

#include <array>

#include <arpa/inet.h>
#include <fmt/core.h>

#include "base/typed_text.hpp"
#include "config/authority.hpp"

namespace m2m::config {
namespace {

bool is_ipv6(std::string_view host) {
  return host.find(':') != std::string_view::npos;
}

std::optional<std::string> shortest_address(int family, const std::string& text) {
  in6_addr address{};
  std::array<char, INET6_ADDRSTRLEN> shortest{};
  if (text.find('\0') != std::string::npos || inet_pton(family, text.c_str(), &address) != 1) return std::nullopt;
  return inet_ntop(family, &address, shortest.data(), shortest.size());
}

// On Linux, a socket bound to :: also accepts IPv4 connections.
bool covers(const std::string& host, const std::string& other) {
  return host == other || host == "::" || (host == "0.0.0.0" && !is_ipv6(other));
}

}  // namespace

std::string Listen::text() const {
  return host_and_port(host, port);
}

bool Listen::overlaps(const Listen& other) const {
  return port == other.port && (covers(host, other.host) || covers(other.host, host));
}

std::optional<Listen> parse_listen(std::string_view text) {
  const Authority local = split_authority(text);
  const auto address = local.has_brackets
                           ? shortest_address(AF_INET6, local.host)
                           : shortest_address(AF_INET, lower(local.host) == "localhost" ? "127.0.0.1" : local.host);
  if (!address || !local.port) return std::nullopt;
  return Listen{*address, *local.port};
}

std::optional<Listen> read_listen(Section& section, std::string_view key) {
  const Node* given = section.node(key);
  const bool is_port = given != nullptr && given->type == Node::Type::integer;
  const auto text = is_port ? std::optional(std::to_string(given->integer)) : section.text(key);
  if (!text) return std::nullopt;
  auto listen = parse_listen(tidy(*text));
  if (!listen) {
    const std::int64_t port = parse_integer(text->substr(text->rfind(':') + 1)).value_or(0);
    section.problem(key, fmt::format(R"({0} = {1} is not an IP address and a port from 1 to 65535; write )"
                                     R"("127.0.0.1:{2}" for this machine alone, or "0.0.0.0:{2}" for every network)",
                                     key, quote(*text), port >= 1 && port <= 65535 ? std::to_string(port) : "PORT"));
  }
  return listen;
}

}  // namespace m2m::config
