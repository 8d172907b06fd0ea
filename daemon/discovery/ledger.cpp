#include "discovery/ledger.hpp"

#include <filesystem>

namespace m2m::discovery {
namespace {

constexpr const char* file_name = "/discovery.db";
constexpr const char* version_1 = "CREATE TABLE announced (topic TEXT PRIMARY KEY, components TEXT NOT NULL);";

}  // namespace

Ledger::Ledger(const std::string& state_dir) : file_(state_dir + file_name, {version_1}) {
  if (std::error_code ignored; !std::filesystem::exists(state_dir + file_name, ignored)) return;
  file_.use([&](store::Database& database) {
    for (auto rows = database.query("SELECT topic, components FROM announced"); rows.next();) {
      rosters_.emplace(rows.text(0), rows.text(1));
    }
  });
}

Strings Ledger::topics() const {
  Strings topics;
  for (const auto& entry : rosters_) topics.push_back(entry.first);
  return topics;
}

Roster Ledger::roster(const std::string& topic) const {
  const auto found = rosters_.find(topic);
  if (found == rosters_.end()) return {};
  const Strings lines = split(found->second, '\n');
  return {lines.begin(), lines.end()};
}

void Ledger::set(const std::string& topic, const Roster& roster) {
  const std::string lines = join({roster.begin(), roster.end()}, "\n");
  if (std::exchange(rosters_[topic], lines) != lines) unsaved_.insert(topic);
  if (lines.empty()) rosters_.erase(topic);
}

void Ledger::save() {
  if (unsaved_.empty()) return;
  const auto outcome = file_.use([&](store::Database& database) {
    database.transaction([&] {
      for (const std::string& topic : unsaved_) {
        database.change("DELETE FROM announced WHERE topic = ?", topic);
        if (rosters_.contains(topic)) database.change("INSERT INTO announced VALUES (?, ?)", topic, rosters_.at(topic));
      }
    });
  });
  if (outcome == store::StateFile::Outcome::done) unsaved_.clear();
  if (outcome == store::StateFile::Outcome::replaced) {
    for (const auto& entry : rosters_) unsaved_.insert(entry.first);
  }
}

}  // namespace m2m::discovery
