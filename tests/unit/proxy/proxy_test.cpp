// The real Gateway on a real Master, with simulated meters and on simulated time.
#include "proxy/gateway.hpp"
#include "unit/helpers.hpp"
#include "unit/poll/rig.hpp"

namespace m2m::proxy {
namespace {

using poll::device;

constexpr const char* voltages = "03 4A 38 00 3C";
constexpr const char* fast_meter = "poll = { live = '200ms', energy = 'off', status = 'off', info = 'off' }";

std::string shared_line(unsigned baud, const std::string& more = "") {
  return poll::line(baud, "proxy = '127.0.0.1:5020'\n" + more) + device("main", 1, "janitza-umg96pa", fast_meter) +
         device("spare", 2, "janitza-umg96pa", "poll = { live = '1h', energy = 'off', status = 'off' }");
}

struct Bench {
  explicit Bench(const std::string& config) : rig(config), gateway(rig.config.buses.front()) {
    rig.master.add(rig.config.devices.front(), {"m", nullptr, {}}, rig.now);
    rig.run_for(2s);
    rig.sent.clear();
  }

  Gateway::ClientId connect() { return gateway.connect("peer", rig.now).value(); }

  void send(Gateway::ClientId client, const std::string& pdu, std::uint8_t unit = 1) {
    modbus::Bytes frame;
    encode(modbus::Framing::tcp, unit, 7, test::from_hex(pdu), frame);
    gateway.receive(client, frame, rig.now);
  }

  // `answered` hears of each reply, and may send again.
  void run_for(Duration duration, const std::function<void(Gateway::ClientId)>& answered = {}) {
    for (const Instant end = rig.now + duration; rig.now < end; rig.run_for(1ms)) {
      if (*answer) gateway.finish(std::exchange(*answer, std::nullopt).value(), rig.now);
      if (auto request = gateway.advance(rig.now))
        rig.master.submit(
            procedure_for(std::move(*request), [box = answer](Answer given) { *box = std::move(given); }));
      for (const Gateway::Output& output : gateway.take_output()) {
        const modbus::ByteView frame = output.frame;
        replies[output.client].push_back(frame.empty() ? "closed" : modbus::to_hex(frame.subspan(7, 2)));
        if (answered) answered(output.client);
      }
    }
  }

  std::uint64_t readings() const { return rig.status("main").readings; }
  auto sent_to(std::uint8_t unit) const {
    return std::ranges::count_if(rig.sent, [&](const auto& sent) { return sent.frame.unit == unit; });
  }

  poll::Rig rig;
  Gateway gateway;
  std::shared_ptr<std::optional<Answer>> answer = std::make_shared<std::optional<Answer>>();
  std::map<Gateway::ClientId, Strings> replies;  // the first two bytes of each
};

// Holds the turn of procedures, as a command of several steps does.
poll::Procedure long_command(Duration duration) {
  return {.body = [duration](poll::Channel& channel) -> poll::Task<> {
    co_await channel.pause(duration);
    co_return {};
  }};
}

std::string proxy_mistake(const std::string& text) {
  try {
    config::parse(text, "c.toml");
  } catch (const BadFile& error) {
    return error.what();
  }
  return "accepted";
}

}  // namespace

TEST_CASE("greedy clients get half of a bus that polls would fill, and equal parts of it") {
  Bench alone(shared_line(9600));
  alone.run_for(30s);

  Bench bench(shared_line(9600, "proxy_wait = '1m'"));
  const auto deep = bench.connect();
  const auto modest = bench.connect();
  for (int i = 0; i < 10; ++i) bench.send(deep, voltages);
  bench.send(modest, voltages);
  bench.run_for(30s, [&](Gateway::ClientId client) { bench.send(client, voltages); });

  const std::size_t served = bench.replies[deep].size();
  CHECK(bench.replies[deep] == Strings(served, "03 78"));
  CHECK(served > 20);
  CHECK(bench.replies[modest].size() + 1 >= served);
  CHECK(bench.readings() * 2 >= alone.readings());
}

TEST_CASE("a scan of dead units leaves polling and the other clients most of the bus") {
  Bench bench(shared_line(115200));
  const auto scanner = bench.connect();
  const auto plc = bench.connect();
  bench.send(plc, voltages, 2);
  bench.run_for(100ms);
  const std::uint64_t before = bench.readings();
  std::uint8_t unit = 3;
  bench.send(scanner, voltages, unit);
  bench.send(plc, voltages, 2);
  bench.run_for(30s, [&](Gateway::ClientId client) { bench.send(client, voltages, client == plc ? 2 : ++unit); });

  CHECK(bench.replies[scanner].size() >= 12);
  CHECK(bench.replies[scanner] == Strings(bench.replies[scanner].size(), "83 0B"));
  CHECK(bench.readings() - before >= 150 * 3 / 4);
  CHECK(std::ranges::count(bench.replies[plc], "03 78") > 300);
}

TEST_CASE("a dead unit is answered at once, tried now and then, and served when it is back") {
  Bench bench(shared_line(115200));
  bench.rig.fault("dead@spare");
  const auto client = bench.connect();
  const auto again = [&](Gateway::ClientId) { bench.send(client, voltages, 2); };
  again(client);
  bench.run_for(20s, again);
  CHECK(bench.replies[client].size() > 1000);
  CHECK(bench.sent_to(2) == 5);
  bench.rig.heal();
  bench.run_for(6s, again);
  CHECK(bench.replies[client].back() == "03 78");
}

TEST_CASE("a request waits for a command, but is not sent once it is too old or its client has gone") {
  Bench bench(shared_line(115200, "proxy_writes = true"));
  const auto client = bench.connect();
  bench.rig.master.submit(long_command(2s));
  bench.send(client, voltages, 2);
  bench.run_for(1900ms);
  CHECK(bench.sent_to(2) == 0);
  bench.run_for(300ms);
  CHECK(bench.sent_to(2) == 1);

  bench.rig.master.submit(long_command(4s));
  for (int i = 0; i < 2; ++i) bench.send(client, "06 00 01 00 01", 2);
  bench.run_for(5s);
  CHECK(bench.replies[client] == Strings{"03 78", "86 06", "86 06"});

  bench.rig.master.submit(long_command(1s));
  bench.send(client, "06 00 01 00 01", 2);
  bench.run_for(100ms);
  bench.gateway.disconnect(client);
  bench.run_for(2s);
  CHECK(bench.sent_to(2) == 1);
}

TEST_CASE("what no meter could answer never reaches the line") {
  Bench bench(shared_line(115200, "proxy_writes = true"));
  const auto client = bench.connect();
  bench.send(client, "06 00 01 00 01", 0);
  bench.send(client, voltages, 0);
  for (const char* pdu : {"03 00 00 00 7E", "03 FF FF 00 02", "03 00", "2B 0E 01 00"}) bench.send(client, pdu, 2);
  bench.run_for(100ms);
  CHECK(bench.replies[client] == Strings{"86 0A", "83 0A", "83 03", "83 02", "83 03", "AB 01"});
  CHECK(bench.sent_to(1) == std::ssize(bench.rig.sent));
}

TEST_CASE("a write to unit 0 passes a gateway only as Modbus TCP") {
  for (const std::string framing : {"rtu", "ascii", "tcp"}) {
    Bench bench(poll::network("proxy = '127.0.0.1:5020'\nproxy_writes = true\nframing = '" + framing + "'") +
                device("main", 1, "janitza-umg96pa", fast_meter));
    const auto client = bench.connect();
    bench.send(client, "06 00 01 00 01", 0);
    bench.run_for(1s);
    CHECK(bench.sent_to(0) == (framing == "tcp" ? 1 : 0));
    if (framing != "tcp") CHECK(bench.replies[client] == Strings{"86 0A"});
  }
}

TEST_CASE("every request is answered within proxy_wait and timeout, and one that got exception 6 is never sent") {
  const std::vector<std::function<void(Bench&)>> troubles{
      [](Bench& bench) { bench.rig.fault("dead"); },
      [](Bench& bench) { bench.rig.fault("dead@spare"); },
      [](Bench& bench) { bench.rig.master.submit(long_command(9s)); },
      [](Bench& bench) {
        bench.rig.connects = false;
        bench.rig.hang_up();
      },
      [](Bench& bench) {  // another master that never pauses
        for (auto at = 0ms; at < 9s; at += 3ms) bench.rig.inject({0xFF}, at);
      },
  };
  for (std::size_t trouble = 0; trouble < troubles.size(); ++trouble) {
    for (const std::uint8_t unit : modbus::Bytes{1, 2}) {
      INFO("trouble ", trouble, ", unit ", int{unit});
      Bench bench(shared_line(9600, "proxy_writes = true\nretries = 5"));
      troubles[trouble](bench);
      const auto client = bench.connect();
      // Each write goes to an address of its own, which is its place in the order.
      std::vector<Instant> asked;
      std::size_t answered = 0;
      for (int i = 0; i < 20; ++i) {
        if (i < 12) bench.send(client, fmt::format("06 00 {:02X} 00 01", i), unit);
        if (i < 12) asked.push_back(bench.rig.now);
        if (i == 14) bench.rig.heal();
        bench.run_for(730ms, [&](Gateway::ClientId) { CHECK(bench.rig.now - asked.at(answered++) <= 3501ms); });
      }
      REQUIRE(answered == 12);
      for (const poll::Rig::Sent& sent : bench.rig.sent) {
        if (sent.frame.pdu[0] != 6) continue;
        const std::size_t number = sent.frame.pdu[2];
        CHECK(sent.at - asked.at(number) < 3s);
        CHECK((bench.replies[client].at(number) != "86 06" && bench.replies[client].at(number) != "86 0A"));
      }
    }
  }
}

TEST_CASE("the proxy answers in place of a bus whose thread is stuck") {
  const config::Config config = config::parse(shared_line(9600), "c.toml");
  for (const bool sent : {false, true}) {
    Gateway gateway(config.buses.front());
    const Instant start = poll::boot;
    const auto client = gateway.connect("peer", start).value();
    gateway.receive(client, test::from_hex("0007 0000 0006 01 03 4A38 0002"), start);
    const ProxyRequest request = gateway.advance(start).value();
    if (sent) REQUIRE(request.permit->use(start));
    CHECK(gateway.answer_due() == start + 3500ms);
    gateway.advance(start + (sent ? 3499ms : 2900ms));
    CHECK(gateway.take_output().empty());
    gateway.advance(start + (sent ? 3500ms : 3s));
    CHECK(modbus::to_hex(gateway.take_output().at(0).frame) ==
          std::string("00 07 00 00 00 03 01 83 ") + (sent ? "0B" : "06"));
    // The bus's thread goes on with the time that it read before it got stuck.
    CHECK(request.permit->use(start) == sent);
    gateway.finish({test::from_hex("03 04 4366 199A")}, start + 9s);
    CHECK(gateway.take_output().empty());
  }
}

TEST_CASE("a reply that takes longer on the wire than proxy_wait still arrives") {
  Bench bench(
      poll::line(1200, "proxy = '127.0.0.1:5020'\nproxy_wait = '100ms'") +
      device("main", 1, "janitza-umg96pa", "poll = { live = '1h', energy = 'off', status = 'off', info = 'off' }"));
  bench.run_for(20s);
  const auto client = bench.connect();
  bench.send(client, voltages);
  bench.run_for(2s);
  CHECK(bench.replies[client] == Strings{"03 78"});
}

TEST_CASE("a request that its bus drops is answered with no path") {
  std::vector<Answer> answers;
  procedure_for({1, modbus::Request::report_server_id()}, [&](Answer given) { answers.push_back(std::move(given)); });
  REQUIRE(answers.size() == 1);
  CHECK(modbus::to_hex(answers[0].pdu) == "91 0A");
}

TEST_CASE("an address to listen on is an IP address and a port") {
  CHECK(config::parse_listen("LocalHost:502").value().text() == "127.0.0.1:502");
  CHECK(config::parse_listen("[0:0::1]:65535").value().text() == "[::1]:65535");
  for (const char* text : {"", "502", ":502", "127.0.0.1", "127.0.0.1:0", "127.0.0.1:65536", "::1:502", "gateway:502"})
    CHECK_MESSAGE(!config::parse_listen(text), text);
}

TEST_CASE("mistakes in a proxy's keys") {
  using test::check_contains;
  const auto pair = [](const std::string& first, const std::string& second) {
    return proxy_mistake(poll::line(9600, "proxy = '" + first + "'") +
                         "[[bus]]\nname = 'lan'\nhost = 'dmg'\nproxy = '" + second + "'");
  };
  CHECK(pair("127.0.0.1:5020", "127.0.0.1:5021") == "accepted");
  CHECK(pair("127.0.0.1:5020", "127.0.0.2:5020") == "accepted");
  for (const char* second : {"localhost:5020", "0.0.0.0:5020", "[::]:5020"}) {
    CHECK(pair("127.0.0.1:5020", second) ==
          R"(c.toml:9: the proxy of the bus "bus" at line 1 listens on 127.0.0.1:5020 already; choose another port)");
  }
  CHECK(proxy_mistake("[http]\nlisten = '0.0.0.0:8502'\n" + poll::line(9600, "proxy = '127.0.0.1:5020'")) ==
        "accepted");
  check_contains(proxy_mistake(poll::network("proxy = '0.0.0.0:502'")), "would ask itself");
  check_contains(proxy_mistake(poll::network("proxy = '5020'")), "is not an IP address and a port");
  check_contains(proxy_mistake(poll::network("proxy_writes = true")), "proxy_writes needs a proxy");
}

}  // namespace m2m::proxy
