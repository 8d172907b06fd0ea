#include "config/authority.hpp"

#include <algorithm>

#include "base/text.hpp"
#include "config/fields.hpp"

namespace m2m::config {
namespace {

// Meters' displays pad an address, as in 192.168.001.010, which the resolver would read as octal.
std::string without_padding(std::string_view host) {
  Strings parts = split(host, '.');
  const auto is_octet = [](const std::string& part) {
    return !part.empty() && part.size() <= 3 && part.find_first_not_of("0123456789") == std::string::npos;
  };
  if (parts.size() != 4 || !std::ranges::all_of(parts, is_octet)) return std::string(host);
  for (std::string& part : parts) part.erase(0, std::min(part.find_first_not_of('0'), part.size() - 1));
  return join(parts, ".");
}

}  // namespace

bool Authority::has_url_host() const {
  return is_host(host) && has_brackets == (host.find(':') != std::string::npos);
}

Authority split_authority(std::string_view text) {
  Authority parts;
  const std::size_t colon = text.rfind(':');
  if (colon != std::string_view::npos && colon > 0 && (text.find(':') == colon || text[colon - 1] == ']')) {
    const std::string_view port_text = trim(text.substr(colon + 1));
    parts.port_text = port_text;
    if (const std::int64_t port = parse_integer(port_text).value_or(0); port >= 1 && port <= 65535)
      parts.port = static_cast<std::uint16_t>(port);
    text = trim(text.substr(0, colon));
  }
  parts.has_brackets = text.starts_with('[') && text.ends_with(']');
  parts.host = without_padding(parts.has_brackets ? text.substr(1, text.size() - 2) : text);
  return parts;
}

}  // namespace m2m::config
