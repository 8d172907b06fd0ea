#include "mqtt/paho_client.hpp"

#include <atomic>
#include <cstdlib>
#include <utility>

#include <fmt/core.h>
#include <mqtt/async_client.h>
#include <openssl/ssl.h>
#include <pthread.h>

#include "mqtt/diagnosis.hpp"
#include "mqtt/reason_codes.hpp"
#include "mqtt/topic_filter.hpp"

namespace m2m::mqtt {
namespace {

namespace paho = ::mqtt;

constexpr auto connect_timeout = 10s;
constexpr auto disconnect_timeout = 200ms;
constexpr auto nudge_interval = 20ms;
// Far above the session's window, so that Paho never refuses a message for lack of room.
constexpr int max_buffered = 4096;

// Paho's sending thread can miss the signal for a new message, and then sleeps for a second. Queueing a message on a
// dummy client that never connects repeats the signal and causes no traffic. The dummy client is never destroyed, which
// also keeps Paho from stopping and restarting its threads between connections. It uses the C API, because that API
// frees a message that is replaced in the queue.
void nudge_paho() {
  static const MQTTAsync dummy_client = [] {
    MQTTAsync_createOptions options = MQTTAsync_createOptions_initializer;
    options.sendWhileDisconnected = options.allowDisconnectedSendAtAnyTime = options.deleteOldestMessages = 1;
    options.maxBufferedMessages = 1;
    MQTTAsync client = nullptr;
    MQTTAsync_createWithOptions(&client, "tcp://localhost", "keeper", MQTTCLIENT_PERSISTENCE_NONE, nullptr, &options);
    return client;
  }();
  MQTTAsync_send(dummy_client, "nudge", 1, "-", 0, 0, nullptr);
}

// Paho's threads inherit SCHED_BATCH from this thread. Without it, each message wakes Paho's sending thread, which
// preempts the thread that is still handing over the batch. If the kernel refuses, publishing is only slower.
void use_batch_scheduling() {
  const sched_param no_priority{};
  pthread_setschedparam(pthread_self(), SCHED_BATCH, &no_priority);
}

// False on a timeout or a cancellation. Throws if the token's operation has failed.
bool wait_for_completion(paho::token& token, Duration limit, const std::function<bool()>& cancelled) {
  const Instant deadline = Clock::now() + limit;
  while (!token.wait_for(nudge_interval)) {
    if (cancelled() || Clock::now() >= deadline) return false;
    nudge_paho();
  }
  return true;
}

std::optional<std::uint32_t> number(const paho::connect_response& response, MQTTPropertyCodes code) {
  auto* properties = const_cast<MQTTProperties*>(&response.get_properties().c_struct());
  if (MQTTProperties_hasProperty(properties, code) == 0) return std::nullopt;
  return static_cast<std::uint32_t>(MQTTProperties_getNumericValue(properties, code));
}

void read_limits(const paho::connect_response& response, Connected& limits) {
  if (const auto count = number(response, MQTTPROPERTY_CODE_RECEIVE_MAXIMUM)) {
    limits.max_in_flight = static_cast<std::uint16_t>(*count);
  }
  if (const auto size = number(response, MQTTPROPERTY_CODE_MAXIMUM_PACKET_SIZE)) limits.max_packet_size = *size;
  if (const auto qos = number(response, MQTTPROPERTY_CODE_MAXIMUM_QOS)) limits.max_qos = *qos == 0 ? 0 : 1;
  if (number(response, MQTTPROPERTY_CODE_RETAIN_AVAILABLE) == 0U) limits.retain_available = false;
}

int paho_version(const config::Mqtt& settings) {
  return settings.version == config::Mqtt::Version::v5 ? MQTTVERSION_5 : MQTTVERSION_3_1_1;
}

std::string reason_name(int code) {
  const char* name = MQTTReasonCode_toString(static_cast<MQTTReasonCodes>(code));
  return name == nullptr ? fmt::format("reason code {}", code) : lower(name);
}

bool is_reason_code(int code, const config::Mqtt& settings) {
  return code >= 0x80 || !explain_reason(code, settings).empty();
}

std::string reason_text(int code, const config::Mqtt& settings) {
  std::string explanation = explain_reason(code, settings);
  return explanation.empty() ? fmt::format("it says \"{}\"; see its log", reason_name(code)) : explanation;
}

paho::ssl_options tls_options(const config::Mqtt& settings) {
  paho::ssl_options tls;
  tls.set_enable_server_cert_auth(true);
  tls.set_verify(true);  // the host name
  if (!settings.ca_file.empty()) tls.set_trust_store(settings.ca_file);
  if (!settings.cert_file.empty()) tls.set_key_store(settings.cert_file);
  if (!settings.key_file.empty()) tls.set_private_key(settings.key_file);
  if (!settings.alpn.empty()) tls.set_alpn_protos(settings.alpn);
  tls.set_private_key_password("-");  // keeps OpenSSL from asking at the terminal for a key's passphrase
  return tls;
}

paho::connect_options connect_options(const config::Mqtt& settings, const Message& will, const Connected& limits) {
  paho::connect_options options;
  options.set_mqtt_version(paho_version(settings));
  if (settings.version == config::Mqtt::Version::v5) {
    options.set_clean_start(true);
  } else {
    options.set_clean_session(true);
  }
  options.set_keep_alive_interval(
      std::chrono::ceil<std::chrono::seconds>(limits.max_keepalive.value_or(settings.keepalive)));
  options.set_connect_timeout(connect_timeout);
  options.set_will(paho::will_options(will.topic, will.payload, std::min(limits.max_qos, 1), limits.retain_available));
  if (!settings.username.empty()) options.set_user_name(settings.username);
  if (const std::string password = settings.read_password(); !password.empty()) options.set_password(password);
  if (settings.uses_tls()) options.set_ssl(tls_options(settings));
  return options;
}

}  // namespace

// Each connection has a new Paho client, so that messages queued in Paho never carry over to the next connection.
class PahoClient::Connection final : public paho::iaction_listener {
 public:
  Connection(config::Mqtt settings, std::string clearing_filter, std::function<void(ClientEvent)> report)
      : settings_(std::move(settings)), clearing_filter_(std::move(clearing_filter)), report_(std::move(report)) {}

  // Suppresses all further events. This is the only method that is not called on the client's thread.
  void abandon() { abandoned_ = true; }

  void connect(const Message& will) {
    try {
      if (try_connect(will)) return;
      if (const auto cause = diagnose(settings_)) return report(Lost{*cause});
      // diagnose() found no fault, so the broker may have started just after the first attempt.
      if (!try_connect(will)) report(Lost{explain_silence(settings_)});
    } catch (const std::runtime_error& error) {
      report(Lost{error.what()});
    }
  }

  void subscribe(const std::string& filter) {
    try {
      // Retain As Published lets the daemon refuse a retained command at once. MQTT 3.1.1 has no such option.
      paho::subscribe_options options;
      options.set_retain_as_published(true);
      if (filter == clearing_filter_) {
        // Under MQTT 5, the broker need not even send most of what would be ignored.
        options.set_no_local(true);
        options.set_retain_handling(paho::subscribe_options::DONT_SEND_RETAINED);
      }
      if (client_) client_->subscribe(filter, 1, nullptr, *this, options);
    } catch (const paho::exception& error) {
      if (error.get_return_code() != MQTTASYNC_DISCONNECTED) report(SubscriptionRefused{filter});
    }
  }

  void publish(const Outgoing& outgoing) {
    const SharedMessage& message = outgoing.message;
    const paho::string_ref topic(std::shared_ptr<const std::string>(message, &message->topic));
    const paho::binary_ref payload(std::shared_ptr<const std::string>(message, &message->payload));
    // NOLINTNEXTLINE(performance-no-int-to-ptr): Paho carries the id as a pointer and never follows it
    void* context = reinterpret_cast<void*>(std::uintptr_t{outgoing.id});
    try {
      if (client_)
        client_->publish(paho::message::create(topic, payload, outgoing.qos, outgoing.retain), context, *this);
    } catch (const paho::exception& error) {
      const bool is_fatal = error.get_return_code() == MQTTASYNC_BAD_UTF8_STRING;
      report(is_fatal ? ClientEvent(Acknowledged{outgoing.id, "the topic is not UTF-8"}) : Lost{});
    }
  }

  void close() {
    try {
      if (client_ && client_->is_connected()) {
        // DISCONNECT is sent after the queued messages, whereas destroying the client would discard them.
        wait_for_completion(*client_->disconnect(0), disconnect_timeout, [] { return false; });
      }
    } catch (const paho::exception&) {
      // The connection has ended by itself.
    }
    client_.reset();
  }

 private:
  void create_client() {
    nudge_paho();
    paho::create_options options(paho_version(settings_));
    options.set_max_buffered_messages(max_buffered);
    client_ = std::make_unique<paho::async_client>(settings_.url(), settings_.effective_client_id(), options, nullptr);
    client_->set_connection_lost_handler([this](const std::string&) { report(Lost{}); });
    client_->set_disconnected_handler([this](const paho::properties&, paho::ReasonCode code) {
      // The session finds out which message was too large, as it does under MQTT 3.1.1.
      const bool explained = reason::is_refusal(code) && static_cast<int>(code) != reason::packet_too_large;
      report(Lost{explained ? reason_text(code, settings_) : ""});
    });
    client_->set_message_callback([this](const paho::const_message_ptr& message) {
      if (!message->get_payload_str().empty() && matches(clearing_filter_, message->get_topic())) return;
      report(Received{message->get_topic(), message->get_payload_str().substr(0, max_received_payload_size),
                      message->is_retained()});
    });
  }

  // False if connecting failed and Paho gave no cause. No event has been reported in that case.
  bool try_connect(const Message& will) {
    try {
      create_client();
      const paho::token_ptr token = client_->connect(connect_options(settings_, will, limits_));
      if (wait_for_completion(*token, connect_timeout, [this] { return abandoned_.load(); })) {
        const paho::connect_response response = token->get_connect_response();
        if (adopt_keepalive(response)) {
          close();
          return try_connect(will);
        }
        read_limits(response, limits_);
        report(limits_);
        return true;
      }
    } catch (const paho::exception& error) {
      const int code = reason::from_paho(error.get_return_code(), error.get_reason_code());
      if (weaken_will(code)) return try_connect(will);
      // Paho takes a byte of any reply for the code, even if the reply is a web server's.
      if (is_reason_code(code, settings_)) throw std::runtime_error(reason_text(code, settings_));
    }
    client_.reset();
    return abandoned_;
  }

  // Paho C 1.3.12 ignores Server Keep Alive, so only a new connection can keep to it. True if one is needed.
  bool adopt_keepalive(const paho::connect_response& response) {
    const std::chrono::seconds demanded(
        static_cast<std::uint16_t>(number(response, MQTTPROPERTY_CODE_SERVER_KEEP_ALIVE).value_or(0)));
    if (limits_.max_keepalive || demanded == 0s || demanded >= settings_.keepalive) return false;
    limits_.max_keepalive = demanded;
    return true;
  }

  // A broker refuses a will that is beyond its limits before it announces them. True if a weaker will is worth a try.
  bool weaken_will(int code) {
    if (code == reason::retain_not_supported) return std::exchange(limits_.retain_available, false);
    return code == reason::qos_not_supported && std::exchange(limits_.max_qos, 0) > 0;
  }

  void on_success(const paho::token& token) override {
    if (token.get_type() == paho::token::Type::PUBLISH) report(Acknowledged{id_of(token)});
  }

  // Paho also calls this for each unacknowledged message when a connection ends. The Lost event covers that case.
  void on_failure(const paho::token& token) override {
    const int code = reason::from_paho(token.get_return_code(), token.get_reason_code());
    if (!reason::is_refusal(code)) return;
    if (token.get_type() == paho::token::Type::PUBLISH) {
      const bool too_large = code == reason::packet_too_large;
      return report(Acknowledged{id_of(token), reason_name(code), reason::will_pass(code), too_large});
    }
    report(SubscriptionRefused{(*token.get_topics())[0]});
  }

  static SendId id_of(const paho::token& token) {
    return static_cast<SendId>(reinterpret_cast<std::uintptr_t>(token.get_user_context()));
  }

  void report(ClientEvent event) {
    if (!abandoned_) report_(std::move(event));
  }

  config::Mqtt settings_;
  std::string clearing_filter_;
  std::function<void(ClientEvent)> report_;
  Connected limits_;
  std::atomic<bool> abandoned_ = false;
  std::unique_ptr<paho::async_client> client_;
};

PahoClient::PahoClient(config::Mqtt settings, Message will, std::function<void(ClientEvent)> report)
    : settings_(std::move(settings)), will_(std::move(will)), report_(std::move(report)) {
  // Paho would send even plain MQTT through a web proxy, and it ignores no_proxy.
  for (const char* name : {"http_proxy", "https_proxy", "HTTP_PROXY", "HTTPS_PROXY"}) ::unsetenv(name);
  // Initialising OpenSSL takes 2 MB of memory, and plain MQTT does not need it.
  MQTTAsync_init_options options = MQTTAsync_init_options_initializer;
  options.do_openssl_init = settings_.uses_tls() || settings_.uses_websockets() ? 1 : 0;
  MQTTAsync_global_init(&options);
  thread_.post(use_batch_scheduling);
  // Paho's threads outlive main(), so OpenSSL must not be taken down at exit.
  if (options.do_openssl_init != 0) {
    OPENSSL_init_ssl(OPENSSL_INIT_NO_ATEXIT, nullptr);
  } else {
    OPENSSL_init_crypto(OPENSSL_INIT_NO_ATEXIT | OPENSSL_INIT_NO_LOAD_CONFIG, nullptr);
  }
}

void PahoClient::open() {
  connection_ = std::make_shared<Connection>(settings_, clearing_filter_, report_);
  thread_.post([connection = connection_, will = will_] { connection->connect(will); });
}

void PahoClient::subscribe(const std::string& filter) {
  thread_.post([connection = connection_, filter] { connection->subscribe(filter); });
}

void PahoClient::send(SendId id, SharedMessage message, int qos, bool retain) {
  batch_.push_back({id, std::move(message), qos, retain});
}

void PahoClient::flush() {
  const Instant now = Clock::now();
  if (batch_.empty() && now < next_nudge_) return;
  next_nudge_ = now + nudge_interval;
  thread_.post([connection = connection_, batch = std::exchange(batch_, {})] {
    for (const Outgoing& outgoing : batch) connection->publish(outgoing);
    if (batch.empty()) nudge_paho();
  });
}

void PahoClient::close() {
  if (!batch_.empty()) flush();
  connection_->abandon();
  thread_.post([connection = std::move(connection_)] { connection->close(); });
}

}  // namespace m2m::mqtt
