#include "config/home_assistant.hpp"

#include <algorithm>

#include <fmt/core.h>

#include "config/authority.hpp"
#include "config/fields.hpp"
#include "config/selection.hpp"

namespace m2m::config {
namespace {

void read_plain_topic(Section& section, std::string_view key, std::string& topic) {
  constexpr std::size_t max_levels = 8;
  const auto given = section.text(key);
  if (!given) return;
  const Strings levels = split(*given, '/');
  std::string mistake = levels.empty() || levels.size() > max_levels ? fmt::format("it needs 1 to {}", max_levels) : "";
  for (const std::string& level : levels) {
    if (mistake.empty()) mistake = topic_level_error(level);
  }
  if (!mistake.empty()) {
    section.problem(key, fmt::format("{} has a bad topic level: {}; the default is {}", key, mistake, quote(topic)));
  }
  topic = *given;
}

// Home Assistant rejects a whole device if its link is not a URL of one of these kinds.
bool is_page_url(std::string_view url) {
  constexpr std::size_t max_size = 255;
  const auto is_plain = [](char c) { return c > ' ' && c <= '~' && c != '#'; };
  if (url.size() > max_size || !std::ranges::all_of(url, is_plain)) return false;
  for (const std::string_view scheme : {"http://", "https://", "homeassistant://"}) {
    if (!url.starts_with(scheme)) continue;
    url.remove_prefix(scheme.size());
    const Authority page = split_authority(url.substr(0, url.find_first_of("/?")));
    return page.has_url_host() && !page.has_bad_port() &&
           page.port_text.value_or("").find_first_not_of("0123456789") == std::string::npos;
  }
  return false;
}

std::string read_page_url(Section& section) {
  const auto url = section.text("page_url");
  if (url && !is_page_url(*url)) {
    section.problem(
        "page_url",
        R"(page_url is the status page's address in a browser, such as "http://gateway.local:8502/"; it )"
        "starts with http://, https:// or homeassistant://, and has no space, no # and at most 255 characters");
  }
  return url.value_or("");
}

}  // namespace

HomeAssistant read_home_assistant(Section section) {
  HomeAssistant settings;
  settings.enabled = section.boolean("enabled").value_or(settings.enabled);
  read_plain_topic(section, "discovery_prefix", settings.discovery_prefix);
  read_plain_topic(section, "status_topic", settings.status_topic);
  settings.enable = read_patterns(section, "enable", {});
  if (const auto interval = section.duration("interval", 1s, 1h))
    settings.interval = std::chrono::round<std::chrono::milliseconds>(*interval);
  if (section.choice("energy_unit", Strings{"Wh", "kWh"}) == 1U) settings.energy_unit = HomeAssistant::EnergyUnit::kwh;
  settings.page_url = read_page_url(section);
  section.reject_unknown();
  return settings;
}

}  // namespace m2m::config
