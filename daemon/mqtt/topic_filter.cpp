#include "mqtt/topic_filter.hpp"

#include "base/text.hpp"

namespace m2m::mqtt {

bool matches(std::string_view filter, std::string_view topic) {
  if (topic.starts_with('$') && !filter.starts_with('$')) return false;
  const Strings wanted = split(filter, '/');
  const Strings levels = split(topic, '/');
  for (std::size_t i = 0; i < wanted.size(); ++i) {
    if (wanted[i] == "#") return true;
    if (i >= levels.size() || (wanted[i] != "+" && wanted[i] != levels[i])) return false;
  }
  return wanted.size() == levels.size();
}

}  // namespace m2m::mqtt
