#include "base/files.hpp"

#include <array>
#include <cerrno>
#include <cstdio>
#include <cstdlib>
#include <memory>
#include <stdexcept>
#include <system_error>

#include <fmt/core.h>

namespace m2m {
namespace {

std::string remedy_for(int error, const std::string& path) {
  if (error == EACCES) return "let this user read it";
  const std::size_t slash = path.rfind('/');
  const std::string folder = path.substr(0, slash);
  if (folder == "$CREDENTIALS_DIRECTORY") return "only the systemd service has that folder";
  // systemd copies the credentials to this folder when it starts the service, and skips those that are missing.
  if (const char* credentials = std::getenv("CREDENTIALS_DIRECTORY"); credentials != nullptr && folder == credentials)
    return fmt::format("create /etc/credstore/{}, and restart the service", path.substr(slash + 1));
  return "check the path";
}

[[noreturn]] void fail(int error, const std::string& path) {
  throw std::runtime_error(
      fmt::format("cannot read the file: {}; {}", system_error_text(error), remedy_for(error, path)));
}

}  // namespace

std::string system_error_text(int error) {
  return std::generic_category().message(error);
}

std::string read_file(const std::string& path, std::size_t max_bytes) {
  const auto close = [](std::FILE* opened) { static_cast<void>(std::fclose(opened)); };
  const std::unique_ptr<std::FILE, decltype(close)> file(std::fopen(path.c_str(), "rbe"), close);
  if (!file) fail(errno, path);
  std::string bytes;
  std::array<char, 16384> chunk{};
  while (const std::size_t size = std::fread(chunk.data(), 1, chunk.size(), file.get())) {
    bytes.append(chunk.data(), size);
    if (bytes.size() > max_bytes) {
      throw std::runtime_error(
          fmt::format("the file is larger than the limit of {} KiB; is it the right file?", max_bytes / 1024));
    }
  }
  if (std::ferror(file.get()) != 0) fail(errno, path);
  return bytes;
}

}  // namespace m2m
