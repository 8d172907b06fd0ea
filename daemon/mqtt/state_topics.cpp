#include "mqtt/state_topics.hpp"

#include <algorithm>

namespace m2m::mqtt {

bool StateTopics::set(Packet packet) {
  if (topics_.size() >= most_topics && !topics_.contains(packet->topic)) return false;
  Topic& topic = topics_.try_emplace(packet->topic, Topic{.rank = next_rank_++}).first->second;
  topic.latest = std::move(packet);
  if (!topic.unsent) unsent_.push_back(&topic);
  topic.unsent = true;
  return true;
}

void StateTopics::send_all_again() {
  unsent_.clear();
  for (auto& [name, topic] : topics_) {
    topic.unsent = true;
    unsent_.push_back(&topic);
  }
  std::ranges::sort(unsent_, {}, &Topic::rank);
}

Packet StateTopics::take_unsent() {
  Topic& topic = *unsent_.front();
  unsent_.pop_front();
  topic.unsent = false;
  return topic.latest;
}

void StateTopics::acknowledged(const Packet& packet) {
  if (!packet->payload.empty()) return;
  const auto topic = topics_.find(packet->topic);
  if (topic != topics_.end() && topic->second.latest == packet && !topic->second.unsent) topics_.erase(topic);
}

}  // namespace m2m::mqtt
