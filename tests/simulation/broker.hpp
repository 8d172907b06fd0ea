#pragma once

#include <deque>

#include "mqtt/client.hpp"
#include "simulation/world.hpp"

namespace m2m::simulation {

// The broker and the uplink to it, as the daemon's mqtt::Client. It has one subscriber, who misses nothing.
class Broker final : public mqtt::Client {
 public:
  struct Trouble {
    bool away = false;
    bool silent = false;  // the uplink swallows everything, and no connection ends
    Duration latency = 5ms;
    std::optional<unsigned> bytes_a_second;
  };

  // Under MQTT 3.1.1 only the size applies, and it is not announced.
  struct Limits {
    std::size_t max_packet_size = mqtt::no_size_limit;
    std::size_t receive_maximum = 65535;
    int max_qos = 2;
    bool retain_available = true;
    std::optional<unsigned> messages_a_second;  // the rest gets "quota exceeded"
  };

  Broker(World& world, bool mqtt_5)
      : world_(world), mqtt_5_(mqtt_5), in_transit_(world.timeline), arrivals_(world.timeline) {}

  // Where the client's events go. A daemon that ends passes null, which breaks its connection.
  void attach(std::function<void(mqtt::ClientEvent)> report);
  // Breaks the connection. What is on its way, in either direction, is lost.
  void cut();
  // Ends Trouble::bytes_a_second, also for the packets that wait in the uplink.
  void widen_uplink();
  void restart_with(const Limits& limits);
  const Limits& limits() const { return limits_; }
  // Hands a message to the daemon. False if the daemon cannot get it now.
  bool forward(mqtt::Received message);
  // The retained message, or the last one if the broker retains nothing. Empty if there is none.
  std::string state_of(const std::string& topic) const;

  void open() override;
  void subscribe(const std::string& /*filter*/) override { is_subscribed_ = true; }
  void send(mqtt::SendId id, mqtt::SharedMessage message, int qos, bool retain) override;
  void flush() override;
  void close() override;

  Trouble trouble;

 private:
  struct Packet {
    mqtt::SendId id;
    mqtt::SharedMessage message;
    int qos;
    bool retain;
  };

  std::size_t size_of(const Packet& packet) const;
  std::string broken_limit(const Packet& packet) const;
  void schedule_arrival(const Packet& packet);
  void arrive(const Packet& packet);
  void deliver_batch(const mqtt::Message& batch);
  bool is_over_quota();
  void end_connection();

  World& world_;
  const bool mqtt_5_;
  Limits limits_;
  Timers in_transit_;
  Timers arrivals_;  // one for each packet in `uplink_`
  std::deque<Packet> uplink_;
  std::function<void(mqtt::ClientEvent)> report_;
  std::map<std::string, std::string> states_;
  bool is_connected_ = false;
  bool is_subscribed_ = false;
  bool has_gap_ = false;  // TCP delivers nothing that follows a lost packet
  std::vector<Packet> batch_;
  std::size_t unanswered_ = 0;
  Instant uplink_free_;
  Instant last_arrival_;
  Instant restarting_until_;
  Instant quota_renewed_;
  unsigned quota_used_ = 0;
};

}  // namespace m2m::simulation
