#pragma once

#include <optional>
#include <string>

#include "toml/section.hpp"

// Readers and checks that several tables of the config share.
namespace m2m::config {

// Why the text cannot be one level of a topic; empty if it can.
std::string topic_level_error(std::string_view level);
// Reads the required key `name`, which must be valid as a topic level.
std::string read_name(Section& section, std::string_view example);

// Resolves a relative path against the config file's folder.
std::string beside_file(const Section& section, const std::string& path);
std::optional<std::string> read_path(Section& section, std::string_view key);
// Like read_path(), but the path may also start with $CREDENTIALS_DIRECTORY/. Empty if the key is absent.
std::string read_secret_path(Section& section, std::string_view key);

// Whether the text is a host name or an IP address, with no scheme, port or brackets.
bool is_host(std::string_view text);
// Warns if the host has only digits and dots, but is no IPv4 address. The resolver takes 192.168.1 for 192.168.0.1.
void warn_of_mistyped_address(const Section& section, std::string_view key, const std::string& host);

}  // namespace m2m::config
