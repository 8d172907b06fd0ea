#pragma once

#include <string>

namespace m2m::publish {

// The topics of one device, or of the bridge.
class Topics {
 public:
  Topics(const std::string& base_topic, const std::string& device) : prefix_(base_topic + "/" + device + "/") {}
  static Topics of_bridge(const std::string& base_topic) { return {base_topic, "bridge"}; }

  std::string availability() const { return prefix_ + "availability"; }
  std::string meta() const { return prefix_ + "meta"; }
  std::string event() const { return prefix_ + "event"; }
  std::string health() const { return prefix_ + "health"; }
  std::string result() const { return prefix_ + "result"; }
  std::string command(const std::string& name) const { return prefix_ + "command/" + name; }
  std::string group(const std::string& name) const { return prefix_ + name; }

 private:
  std::string prefix_;
};

}  // namespace m2m::publish
