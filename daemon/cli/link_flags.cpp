#include "cli/link_flags.hpp"

#include <algorithm>

#include <fmt/core.h>

namespace m2m::cli {
namespace {

struct Key {
  const char* key;
  std::string_view value_name;  // N for a number, LIST for texts between commas, empty for a switch
  const char* help;
};

constexpr std::array<Key, 19> keys{{
    {"serial", "PATH", "A serial port, such as /dev/ttyUSB0"},
    {"baud", "N", "Its baud rate"},
    {"parity", "WORD", "none, even or odd; also N, E or O"},
    {"data_bits", "N", "7 or 8"},
    {"stop_bits", "N", "1 or 2"},
    {"rs485", "", "Turn on the kernel's RS-485 mode"},
    {"echo", "", "The adapter echoes what is sent"},
    {"passive", "", "Send nothing, and listen to another master"},
    {"host", "HOST[:PORT]", "A meter or a gateway on the network, in place of --serial"},
    {"port", "N", "Its port; default 502"},
    {"protocol", "WORD", "tcp or udp; default tcp"},
    {"listen", "ADDRESS:PORT", "Wait for a gateway that dials in, in place of --host"},
    {"accept_from", "LIST", "The addresses that it may have, such as 192.0.2.7,10.8.0.0/24"},
    {"registration", "TEXT", "What it must send first; hex:00A1FF for bytes"},
    {"framing", "WORD", "rtu, ascii or tcp"},
    {"timeout", "TIME", "How long to wait for a reply, such as 500ms"},
    {"retries", "N", "How often to repeat a request that fails"},
    {"delay", "TIME", "An extra pause before each request"},
    {"connect_delay", "TIME", "A pause between connecting and the first request"},
}};

std::string flag_for(std::string key) {
  std::ranges::replace(key, '_', '-');
  return "--" + key;
}

// The config's reader advises `parity = "even"`, which here is `--parity "even"`.
std::string in_terms_of_flags(const Problem& problem) {
  std::string message = problem.message;
  for (const Key& key : keys) {
    const std::string assignment = fmt::format(" {} = ", key.key);
    if (const std::size_t at = message.find(assignment); at != std::string::npos && !key.value_name.empty())
      message.replace(at, assignment.size(), fmt::format(" {} ", flag_for(key.key)));
  }
  return problem.line > 0 ? fmt::format("{}: {}", flag_for(keys[problem.line - 1].key), message) : message;
}

Node node_for(const Key& key, const std::string& text, int line) {
  Node node{.type = Node::Type::text, .line = line, .key = key.key, .text = text};
  if (key.value_name == "LIST") {
    node.type = Node::Type::list;
    for (const std::string& each : split(text, ','))
      node.children.push_back({.type = Node::Type::text, .line = line, .text = std::string(trim(each))});
  }
  if (key.value_name != "N") return node;
  const auto number = parse_integer(text);
  if (!number) throw BadUsage(fmt::format("{} takes a whole number, not {}", flag_for(key.key), quote(text)));
  node.type = Node::Type::integer;
  node.integer = *number;
  return node;
}

}  // namespace

void LinkFlags::add_to(Subcommand& command) {
  for (const Key& key : keys) {
    Flag& flag = command.flags.emplace_back(Flag{flag_for(key.key), std::string(key.value_name), key.help});
    if (key.value_name.empty()) {
      flag.target = &switches_[key.key];
    } else {
      flag.target = &texts_[key.key];
    }
  }
  command.flags.push_back({"--trace", "", "Show every frame, decoded", &trace_});
}

bool LinkFlags::has(const std::string& key) const {
  return switches_.contains(key) ? switches_.at(key) : !texts_.at(key).empty();
}

bool LinkFlags::has_any() const {
  return std::ranges::any_of(keys, [&](const Key& key) { return has(key.key); });
}

config::Bus LinkFlags::bus(const std::map<std::string, std::string>& defaults) const {
  if (std::ranges::count(std::array{has("serial"), has("host"), has("listen")}, true) != 1)
    throw BadUsage("give either --serial PATH or --host HOST or --listen ADDRESS:PORT");
  if (has("serial") && !has("baud") && !defaults.contains("baud")) {
    throw BadUsage("--serial needs --baud; `meter2mqtt scan --serial PATH` finds the rate");
  }
  Document document;
  document.root.children.push_back(
      {.type = Node::Type::text, .key = "name", .text = has("serial") ? "line" : "network"});
  // Each node gets its flag's position as its line number, so that an error can name the flag.
  int line = 0;
  for (const Key& key : keys) {
    ++line;
    if (key.value_name.empty()) {
      if (has(key.key))
        document.root.children.push_back({.type = Node::Type::boolean, .line = line, .key = key.key, .integer = 1});
    } else if (has(key.key) || defaults.contains(key.key)) {
      document.root.children.push_back(node_for(key, (has(key.key) ? texts_ : defaults).at(key.key), line));
    }
  }
  Problems problems;
  Section section(document, problems);
  config::Bus bus = config::read_bus(section);
  for (const Problem& warning : problems.take_warnings()) log::warning("{}", in_terms_of_flags(warning));
  if (!problems.empty()) throw BadUsage(in_terms_of_flags(problems.sorted().front()));
  return bus;
}

}  // namespace m2m::cli
