#include "simulation/broker.hpp"

#include "simulation/publication.hpp"

namespace m2m::simulation {

void Broker::attach(std::function<void(mqtt::ClientEvent)> report) {
  end_connection();
  report_ = std::move(report);
}

void Broker::cut() {
  if (!is_connected_) return;
  world_.note("the broker closes the connection");
  end_connection();
  report_(mqtt::Lost{});
}

void Broker::restart_with(const Limits& limits) {
  limits_ = mqtt_5_ ? limits : Limits{limits.max_packet_size};
  restarting_until_ = world_.now() + 1s;
  world_.tell(&Observer::on_broker_restart);
  cut();
}

void Broker::close() {
  end_connection();
}

void Broker::end_connection() {
  in_transit_.cancel();
  arrivals_.cancel();
  uplink_.clear();
  batch_.clear();
  is_connected_ = is_subscribed_ = has_gap_ = false;
  unanswered_ = 0;
  uplink_free_ = last_arrival_ = world_.now();
}

bool Broker::forward(mqtt::Received message) {
  if (!is_subscribed_ || !is_connected_ || trouble.silent) return false;
  report_(std::move(message));
  return true;
}

std::string Broker::state_of(const std::string& topic) const {
  const auto found = states_.find(topic);
  return found == states_.end() ? "" : found->second;
}

void Broker::open() {
  if (trouble.silent) return in_transit_.after(5s, [this] { report_(mqtt::Lost{"no answer"}); });
  in_transit_.after(4 * trouble.latency, [this] {
    if (trouble.away || world_.now() < restarting_until_) return report_(mqtt::Lost{"connection refused"});
    is_connected_ = true;
    world_.note("the broker accepts a connection");
    if (!mqtt_5_) return report_(mqtt::Connected{});
    report_(
        mqtt::Connected{limits_.receive_maximum, limits_.max_packet_size, limits_.max_qos, limits_.retain_available});
  });
}

void Broker::send(mqtt::SendId id, mqtt::SharedMessage message, int qos, bool retain) {
  if (is_connected_) batch_.push_back({id, std::move(message), qos, retain});
}

void Broker::flush() {
  for (Packet& packet : std::exchange(batch_, {})) {
    has_gap_ = has_gap_ || trouble.silent;
    if (has_gap_) continue;
    schedule_arrival(uplink_.emplace_back(std::move(packet)));
  }
}

void Broker::schedule_arrival(const Packet& packet) {
  uplink_free_ = std::max(uplink_free_, world_.now());
  if (trouble.bytes_a_second) uplink_free_ += Duration(1s) * size_of(packet) / *trouble.bytes_a_second;
  last_arrival_ = std::max(last_arrival_, uplink_free_ + trouble.latency);
  arrivals_.at(last_arrival_, [this] {
    const Packet oldest = std::move(uplink_.front());
    uplink_.pop_front();
    arrive(oldest);
  });
}

void Broker::widen_uplink() {
  trouble.bytes_a_second.reset();
  arrivals_.cancel();
  uplink_free_ = last_arrival_ = world_.now();
  for (const Packet& packet : uplink_) schedule_arrival(packet);
}

bool Broker::is_over_quota() {
  if (world_.now() >= quota_renewed_ + 1s) {
    quota_renewed_ = world_.now();
    quota_used_ = 0;
  }
  return limits_.messages_a_second && ++quota_used_ > *limits_.messages_a_second;
}

// The size of the PUBLISH packet if it is under 2 MiB (MQTT 5, 3.3).
std::size_t Broker::size_of(const Packet& packet) const {
  const std::size_t rest =
      2 + packet.message->topic.size() + (packet.qos > 0 ? 2 : 0) + (mqtt_5_ ? 1 : 0) + packet.message->payload.size();
  return rest + (rest < 128 ? 2 : rest < 16384 ? 3 : 4);
}

std::string Broker::broken_limit(const Packet& packet) const {
  if (size_of(packet) > limits_.max_packet_size) return "Maximum Packet Size";
  if (packet.qos > limits_.max_qos) return "Maximum QoS";
  if (packet.retain && !limits_.retain_available) return "Retain Available";
  return packet.qos > 0 && unanswered_ >= limits_.receive_maximum ? "Receive Maximum" : "";
}

// The subscriber takes each element as if it had come on its own topic.
void Broker::deliver_batch(const mqtt::Message& batch) {
  const std::string_view suffix = batch.topic.ends_with("/history") ? "/history" : "";
  world_.count("messages: batches");
  // No reading of the simulated meters has a brace inside it.
  for (std::size_t start = 1; start < batch.payload.size();) {
    const std::size_t end = batch.payload.find('}', start) + 1;
    const std::string text = batch.payload.substr(start, end - start);
    const Publication element(batch.topic, text);
    const std::string topic = fmt::format("meter2mqtt/{}/{}{}", element.text("device"), element.text("group"), suffix);
    world_.tell(&Observer::on_receive, Publication(topic, "{" + text.substr(text.find(R"("time")"))));
    start = end + 1;
  }
}

void Broker::arrive(const Packet& packet) {
  const mqtt::Message& message = *packet.message;
  if (const std::string limit = broken_limit(packet); !limit.empty()) {
    if (mqtt_5_)
      world_.fail("the daemon keeps to the limits that the broker announces", "", message.topic + " breaks " + limit);
    return cut();
  }
  // Under MQTT 3.1.1, Mosquitto acknowledges a QoS 2 message beyond its window, and discards it.
  constexpr std::size_t unannounced_window = 20;
  const bool is_discarded = ++unanswered_ > unannounced_window && packet.qos == 2 && !mqtt_5_;
  mqtt::Acknowledged answer{packet.id};
  if (is_over_quota()) {
    answer = {packet.id, "quota exceeded", true};
    world_.count("messages: over the quota");
  } else if (!is_discarded) {
    if (packet.retain || !limits_.retain_available) states_[message.topic] = message.payload;
    if (message.topic.starts_with("meter2mqtt/bridge/batch")) {
      deliver_batch(message);
    } else {
      world_.tell(&Observer::on_receive, Publication(message.topic, message.payload));
    }
  }
  in_transit_.after(trouble.latency, [this, answer] {
    --unanswered_;
    if (!trouble.silent) report_(answer);
  });
}

}  // namespace m2m::simulation
