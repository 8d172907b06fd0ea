#pragma once

#include <map>
#include <string>
#include <string_view>

namespace m2m::web {

// `name="value"`, escaped.
std::string label(std::string_view name, std::string_view value);

// Prometheus's text format, which wants the samples of one metric together.
class Exposition {
 public:
  static constexpr std::string_view content_type = "text/plain; version=0.0.4; charset=utf-8";

  class Metric {
   public:
    // `labels` are separated by commas.
    void add(std::string_view labels, std::string_view number);
    void add(std::string_view labels, double number);

   private:
    friend class Exposition;

    std::string name_;
    std::string text_;
  };

  // Puts "meter2mqtt_" in front. A name that ends in "_total" is a counter, and any other a gauge.
  Metric& metric(std::string_view name, std::string_view help);
  // Leaves out the metrics without samples.
  std::string text() const;

 private:
  std::map<std::string, std::pair<std::string, Metric>, std::less<>> metrics_;  // with their HELP and TYPE lines
};

}  // namespace m2m::web
