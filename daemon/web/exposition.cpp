#include "web/exposition.hpp"

#include <fmt/format.h>

#include "base/unicode.hpp"

namespace m2m::web {
namespace {

std::string escaped(std::string_view text, bool quotes_too) {
  std::string out;
  for (const char c : to_utf8(text)) {
    if (c == '\\' || c == '\n' || (c == '"' && quotes_too)) out += '\\';
    out += c == '\n' ? 'n' : c;
  }
  return out;
}

}  // namespace

std::string label(std::string_view name, std::string_view value) {
  return fmt::format("{}=\"{}\"", name, escaped(value, true));
}

void Exposition::Metric::add(std::string_view labels, std::string_view number) {
  text_ += name_;
  if (!labels.empty()) text_.append("{").append(labels).append("}");
  text_.append(" ").append(number).append("\n");
}

void Exposition::Metric::add(std::string_view labels, double number) {
  add(labels, fmt::to_string(number));
}

Exposition::Metric& Exposition::metric(std::string_view name, std::string_view help) {
  if (const auto found = metrics_.find(name); found != metrics_.end()) return found->second.second;
  auto& [header, metric] = metrics_[std::string(name)];
  metric.name_ = fmt::format("meter2mqtt_{}", name);
  header = fmt::format("# HELP {0} {1}\n# TYPE {0} {2}\n", metric.name_, escaped(help, false),
                       name.ends_with("_total") ? "counter" : "gauge");
  return metric;
}

std::string Exposition::text() const {
  std::string out;
  for (const auto& entry : metrics_) {
    const auto& [header, metric] = entry.second;
    if (!metric.text_.empty()) out.append(header).append(metric.text_);
  }
  return out;
}

}  // namespace m2m::web
