#include "config/proxy.hpp"

#include <fmt/core.h>

#include "config/bus.hpp"

namespace m2m::config {
namespace {

bool proxies_to_itself(const Bus& bus, const Listen& listen) {
  if (bus.link->properties().is_dialed_in) return false;
  const auto target = parse_listen(bus.link->endpoint());
  return target && (*target == listen || (target->is_loopback() && target->overlaps(listen)));
}

}  // namespace

std::optional<Proxy> read_proxy(Section& section, const Bus& bus) {
  const auto listen = read_listen(section, "proxy");
  Proxy proxy{.listen = listen.value_or(Listen{})};
  proxy.writes = section.boolean("proxy_writes").value_or(proxy.writes);
  proxy.max_clients = static_cast<unsigned>(section.integer("proxy_clients", 1, 64).value_or(proxy.max_clients));
  proxy.max_wait = section.duration("proxy_wait", 100ms, 1min).value_or(proxy.max_wait);
  proxy.max_idle = section.duration("proxy_idle", 1s, 24h).value_or(proxy.max_idle);
  for (const char* key : {"proxy_writes", "proxy_clients", "proxy_wait", "proxy_idle"}) {
    if (section.has(key) && !section.has("proxy")) {
      section.problem(key, fmt::format(R"({} needs a proxy; add proxy = "127.0.0.1:5020", or remove it)", key));
    }
  }
  if (!listen) return std::nullopt;
  if (proxies_to_itself(bus, *listen)) {
    section.problem("proxy", fmt::format("{} is where this bus finds its meters, so the proxy would ask itself; give "
                                         "it another port",
                                         bus.link->endpoint()));
  }
  return proxy;
}

std::string sharing_advice(const Bus& bus, bool is_daemon) {
  if (bus.passive) return "stop that process; if it is meter2mqtt, its readings are on MQTT";
  if (is_daemon) return bus.proxy ? "other masters must use this bus's proxy" : "to share the bus, give it a proxy";
  std::string advice = R"(set proxy = "127.0.0.1:5020" on its bus and use --host 127.0.0.1 --port 5020)";
  if (bus.proxy) {
    const Listen& listen = bus.proxy->listen;
    const bool everywhere = listen.host == "0.0.0.0" || listen.host == "::";
    advice = fmt::format("use its proxy with --host {} --port {} --slave-id N", everywhere ? "127.0.0.1" : listen.host,
                         listen.port);
  }
  return fmt::format("if that is the meter2mqtt daemon, {}, or use MQTT, or stop the daemon", advice);
}

}  // namespace m2m::config
