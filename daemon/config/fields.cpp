#include "config/fields.hpp"

#include <algorithm>
#include <filesystem>

#include <arpa/inet.h>
#include <fmt/core.h>

#include "base/unicode.hpp"

namespace m2m::config {
namespace {

constexpr std::size_t longest_name = 64;
constexpr std::size_t longest_host = 253;

// Brokers close the connection of a client that sends one (MQTT 3.1.1, 1.5.3).
bool has_noncharacter(std::string_view text) {
  for (std::size_t i = 0; i + 2 < text.size(); ++i) {
    const auto byte = [&](std::size_t offset) { return static_cast<unsigned char>(text[i + offset]); };
    if (byte(0) == 0xEF && byte(1) == 0xB7 && byte(2) >= 0x90 && byte(2) <= 0xAF) return true;
    const bool ends_plane = byte(0) == 0xEF || (byte(0) & 0xCF) == 0x8F;
    if (ends_plane && byte(1) == 0xBF && (byte(2) & 0xFE) == 0xBE) return true;
  }
  return false;
}

}  // namespace

std::string topic_level_flaw(std::string_view level) {
  if (level.empty()) return "it is empty";
  if (character_count(level) > longest_name) return fmt::format("it is longer than {} characters", longest_name);
  if (const auto at = level.find_first_of("/+#"); at != std::string_view::npos) {
    return fmt::format("it contains \"{}\"", level[at]);
  }
  if (printable(level) != level || has_noncharacter(level)) return "it contains a control character";
  if (trim(level) != level) return "it begins or ends with a space";
  return level.starts_with('$') ? "it begins with \"$\"" : "";
}

std::string read_name(Section& section, std::string_view example) {
  section.require("name", quote(example));
  const auto name = section.text("name");
  if (!name) return "";
  if (const std::string flaw = topic_level_flaw(*name); !flaw.empty()) {
    section.problem("name", fmt::format("the name {} would break a topic: {}; use letters, digits, \"-\" and \"_\"",
                                        quote(*name), flaw));
  }
  return *name;
}

std::string beside_file(const Section& section, const std::string& path) {
  return (std::filesystem::path(section.file()).parent_path() / path).string();
}

std::optional<std::string> read_path(Section& section, std::string_view key) {
  const auto path = section.text(key);
  if (!path) return std::nullopt;
  if (!path->empty()) return beside_file(section, *path);
  section.problem(key, fmt::format("{} is empty; give a path, or remove the key", key));
  return std::nullopt;
}

bool is_host(std::string_view text) {
  if (text.find(':') != std::string_view::npos) {
    in6_addr address{};
    return inet_pton(AF_INET6, std::string(text.substr(0, text.find('%'))).c_str(), &address) == 1;
  }
  return !text.empty() && text.size() <= longest_host &&
         lower(text).find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789-_.") == std::string::npos;
}

}  // namespace m2m::config
