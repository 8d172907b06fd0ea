#include "config/fields.hpp"

#include <filesystem>

#include <arpa/inet.h>
#include <fmt/core.h>

#include "base/typed_text.hpp"
#include "base/unicode.hpp"

namespace m2m::config {
namespace {

constexpr std::size_t max_name_size = 64;
constexpr std::size_t max_host_size = 253;

// Brokers disconnect a client that sends a Unicode noncharacter (MQTT 3.1.1, 1.5.3).
bool has_noncharacter(std::string_view text) {
  for (std::size_t i = 0; i + 2 < text.size(); ++i) {
    const auto byte = [&](std::size_t offset) { return static_cast<unsigned char>(text[i + offset]); };
    if (byte(0) == 0xEF && byte(1) == 0xB7 && byte(2) >= 0x90 && byte(2) <= 0xAF) return true;
    const bool ends_plane = byte(0) == 0xEF || (byte(0) & 0xCF) == 0x8F;
    if (ends_plane && byte(1) == 0xBF && (byte(2) & 0xFE) == 0xBE) return true;
  }
  return false;
}

bool has_invisible_character(std::string_view text) {
  for (std::size_t i = 0; i < text.size(); ++i) {
    const auto space = odd_space_at(text.substr(i));
    if (space && (space->plain.empty() || i == 0 || i + space->character.size() == text.size())) return true;
  }
  return false;
}

}  // namespace

std::string topic_level_error(std::string_view level) {
  if (level.empty()) return "it is empty";
  if (character_count(level) > max_name_size) return fmt::format("it is longer than {} characters", max_name_size);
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
  if (const std::string mistake = topic_level_error(*name); !mistake.empty()) {
    section.problem("name", fmt::format("the name {} would break a topic: {}; use letters, digits, \"-\" and \"_\"",
                                        quote(*name), mistake));
  } else if (has_invisible_character(*name)) {
    section.warning("name", fmt::format("the name {} has an invisible character, which becomes part of its topics; "
                                        "type the name again",
                                        quote(*name)));
  }
  return *name;
}

std::string beside_file(const Section& section, const std::string& path) {
  return (std::filesystem::path(section.file()).parent_path() / path).string();
}

std::optional<std::string> read_path(Section& section, std::string_view key) {
  const auto path = section.text(key);
  if (!path) return std::nullopt;
  if (path->starts_with("~/"))
    section.warning(key, fmt::format("the ~ in {} is a folder's name, and not your home; write the whole path", key));
  if (!path->empty()) return beside_file(section, *path);
  section.problem(key, fmt::format("{} is empty; give a path, or remove the key", key));
  return std::nullopt;
}

// An unreadable file is not a mistake, only a missing one. The service may have more rights than the user who runs
// `check`.
std::string read_secret_path(Section& section, std::string_view key) {
  constexpr std::string_view credentials_prefix = "$CREDENTIALS_DIRECTORY/";
  if (const Node* given = section.node(key); given != nullptr && given->text.starts_with(credentials_prefix)) {
    const char* folder = std::getenv("CREDENTIALS_DIRECTORY");
    return folder == nullptr ? given->text
                             : fmt::format("{}/{}", folder, given->text.substr(credentials_prefix.size()));
  }
  const auto path = read_path(section, key);
  if (!path) return "";
  std::error_code ignored;
  const auto type = std::filesystem::status(*path, ignored).type();
  if (type == std::filesystem::file_type::not_found || type == std::filesystem::file_type::directory) {
    section.problem(key, fmt::format("{} names no file; a relative path starts at this config's folder", key));
  }
  return *path;
}

bool is_host(std::string_view text) {
  if (text.find(':') != std::string_view::npos) {
    in6_addr address{};
    return inet_pton(AF_INET6, std::string(text.substr(0, text.find('%'))).c_str(), &address) == 1;
  }
  return !text.empty() && text.size() <= max_host_size &&
         lower(text).find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789-_.") == std::string::npos;
}

void warn_of_mistyped_address(const Section& section, std::string_view key, const std::string& host) {
  in_addr address{};
  if (host.empty() || host.find_first_not_of("0123456789.") != std::string::npos) return;
  if (inet_pton(AF_INET, host.c_str(), &address) == 1) return;
  section.warning(key,
                  fmt::format("{} is not four numbers from 0 to 255, and may reach another machine; check the address",
                              quote(host)));
}

}  // namespace m2m::config
