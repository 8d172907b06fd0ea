#include "config/link.hpp"

#include <filesystem>

#include <fmt/core.h>

#include "base/typed_text.hpp"
#include "config/authority.hpp"
#include "config/fields.hpp"
#include "config/host.hpp"
#include "config/listen.hpp"
#include "transport/listen_link.hpp"

namespace m2m::config {
namespace {

using transport::DialIn;

modbus::Bytes read_registration(Section& section) {
  const auto text = section.text("registration");
  if (!text) return {};
  const auto bytes = transport::parse_registration(*text);
  if (bytes && !bytes->empty() && bytes->size() <= DialIn::max_registration_size) return *bytes;
  section.problem("registration", fmt::format(R"(registration takes 1 to {} bytes; write text, or pairs of hex )"
                                              R"(digits such as "hex:00 A1 FF")",
                                              DialIn::max_registration_size));
  return {};
}

DialIn read_dial_in(Section& section) {
  const Listen listen = read_listen(section, "listen").value_or(Listen{});
  return {{listen.host, listen.port}, read_accept_from(section), read_registration(section)};
}

// Empty if the text may be the path of an adapter that is not plugged in.
std::string doubt_about_port(const std::string& typed) {
  if (lower(typed).starts_with("com") && parse_integer(typed.substr(3)))
    return R"(COM ports are Windows' names; write for example serial = "/dev/ttyUSB0", or a name from /dev/serial/by-id)";
  if (typed.find("://") != std::string::npos || (typed.find('/') == std::string::npos && split_authority(typed).port)) {
    return R"(serial is a path; for a gateway on the network, write host = "ADDRESS:PORT", and framing = "rtu" if it )"
           "passes frames through unchanged";
  }
  const bool is_kernel_name = typed.size() > 3 && typed.starts_with("tty") && typed[3] >= 'A' && typed[3] <= 'Z';
  if (is_kernel_name || typed.starts_with("dev/")) {
    return fmt::format("a port's path begins with /dev; write serial = {}",
                       quote((is_kernel_name ? "/dev/" : "/") + typed));
  }
  return tidy(typed) == typed ? "" : "the path has a stray space or character; write serial = " + quote(tidy(typed));
}

// A doubtful port is only a warning, so that the other buses are still polled.
std::optional<std::string> read_serial(Section& section) {
  auto path = read_path(section, "serial");
  std::error_code ignored;
  if (!path || std::filesystem::exists(*path, ignored)) return path;
  if (const std::string doubt = doubt_about_port(section.node("serial")->text); !doubt.empty())
    section.warning("serial", doubt);
  return path;
}

bool reads_as_udp(Section& section) {
  const Node* given = section.node("protocol");
  const std::string word = given == nullptr ? "" : lower(given->text);
  if (word != "rtu" && word != "ascii") return section.choice("protocol", Strings{"tcp", "udp"}) == 1U;
  section.problem("protocol", fmt::format(R"(protocol is "tcp" or "udp"; write framing = "{}")", word));
  return false;
}

}  // namespace

std::vector<transport::Subnet> read_accept_from(Section& section) {
  const std::size_t problems = section.problem_count();
  const Strings texts = section.texts("accept_from");
  if (section.problem_count() > problems || !section.has("accept_from")) return {};
  if (texts.empty() || texts.size() > DialIn::max_subnets) {
    section.problem("accept_from", fmt::format("accept_from takes 1 to {} entries, such as \"10.8.0.0/24\"; remove "
                                               "it to accept every address",
                                               DialIn::max_subnets));
    return {};
  }
  std::vector<transport::Subnet> subnets;
  for (const std::string& text : texts) {
    if (auto subnet = transport::Subnet::parse(text)) {
      subnets.push_back(std::move(*subnet));
    } else {
      section.problem("accept_from", fmt::format(R"(accept_from has {}, which is not an IP address or a subnet; )"
                                                 R"(write "192.0.2.7" or "10.8.0.0/24")",
                                                 quote(text)));
    }
  }
  return subnets;
}

transport::LinkPtr read_link(Section& section) {
  const auto path = read_serial(section);
  const bool rs485 = section.boolean("rs485").value_or(false);
  const transport::HostAddress address = read_host(section);
  const bool is_udp = reads_as_udp(section);
  const DialIn dial_in = read_dial_in(section);
  if (section.has("serial")) return transport::serial_link(path.value_or(""), rs485);
  if (section.has("listen")) return transport::listen_link(dial_in);
  return is_udp ? transport::udp_link(address) : transport::tcp_link(address);
}

}  // namespace m2m::config
