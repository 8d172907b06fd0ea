#pragma once

#include <optional>
#include <string>

#include "config/mqtt.hpp"

// Why a connection failed, in plain words and with a remedy.
namespace m2m::mqtt {

// For the code of a CONNACK or DISCONNECT packet; empty for one that needs no more than its name.
std::string explain_reason(int code, const config::Mqtt& settings);

// Paho reports one error for everything that can go wrong before MQTT begins. This takes the same steps (files,
// name, TCP, TLS) to see which fails. It blocks for seconds, sends no MQTT, and leaves no connection open.
std::optional<std::string> diagnose(const config::Mqtt& settings);

// For a failure in which diagnose() finds nothing.
std::string explain_silence(const config::Mqtt& settings);

}  // namespace m2m::mqtt
