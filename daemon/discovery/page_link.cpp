#include "discovery/page_link.hpp"

#include <algorithm>

#include <fmt/core.h>

#include "discovery/announcement.hpp"

namespace m2m::discovery {

config::HomeAssistant with_page_url(config::HomeAssistant settings, const config::Http& http) {
  if (!settings.page_url.empty() || !http.listen) return settings;
  const std::string& host = http.listen->host;
  // The browser is on another machine, where a loopback address or an IPv6 zone, after the %, means something else.
  if (!http.listen->is_loopback() && host != "0.0.0.0" && host != "::" && host.find('%') == std::string::npos)
    settings.page_url = fmt::format("http://{}/", http.listen->text());
  return settings;
}

std::string link_to_device(const std::string& page_url, std::string_view device) {
  // A homeassistant:// address shows the page in a frame, which is not told the fragment.
  if (!page_url.starts_with("http")) return page_url;
  std::string escaped = escape_for_id(device);
  // Ids are escaped as URLs are, but with a hyphen.
  std::ranges::replace(escaped, '-', '%');
  return page_url + "#device=" + escaped;
}

}  // namespace m2m::discovery
