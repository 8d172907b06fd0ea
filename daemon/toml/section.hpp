#pragma once

#include "base/text.hpp"
#include "base/time.hpp"
#include "base/words.hpp"
#include "toml/document.hpp"

namespace m2m {

// Reads one TOML table. A getter returns nothing if the key is absent or its value is invalid, and reports an invalid
// value as a problem. Every key that a getter is asked for counts as known to reject_unknown().
class Section {
 public:
  Section(const Document& document, Problems& problems) : Section(document.root, document.file, problems) {}
  Section(const Node& table, const std::string& file, Problems& problems)
      : table_(&table), file_(&file), problems_(&problems) {}

  // Marks the key as known, and returns its value of any type. Null if the key is absent.
  const Node* node(std::string_view key);
  bool has(std::string_view key) const { return table_->find(key) != nullptr; }
  const std::vector<Node>& entries() const { return table_->children; }
  const std::string& name() const { return table_->key; }
  const std::string& file() const { return *file_; }
  std::uint64_t digest() const { return table_->digest(); }
  int line() const { return table_->line; }

  std::optional<std::string> text(std::string_view key);
  std::optional<bool> boolean(std::string_view key);
  std::optional<std::int64_t> integer(std::string_view key, std::int64_t min, std::int64_t max);
  std::optional<double> number(std::string_view key);
  std::optional<Duration> duration(std::string_view key, Duration min, Duration max);
  // The index of the key's value in `choices`. Letter case is ignored.
  std::optional<std::size_t> choice(std::string_view key, const Strings& choices);
  template <typename T, std::size_t size>
  std::optional<T> choice(std::string_view key, const Words<T, size>& words) {
    const auto index = choice(key, all_words(words));
    return index ? std::optional<T>(words[*index].second) : std::nullopt;
  }

  // These getters read lists. A single value counts as a list of one.
  Strings texts(std::string_view key);
  std::vector<std::int64_t> integers(std::string_view key, std::int64_t min, std::int64_t max);
  std::vector<double> numbers(std::string_view key);

  std::optional<Section> section(std::string_view key);
  std::vector<Section> sections(std::string_view key);
  Section child(const Node& table) const { return {table, *file_, *problems_}; }
  // The same table, for a trial whose mistakes go elsewhere.
  Section reporting_to(Problems& problems) const { return {*table_, *file_, problems}; }

  // Reports at the key's line, or at the table's if the key is absent.
  void problem(std::string_view key, std::string message) const;
  void problem(const Node& at, std::string message) const;
  // Like problem(), for a likely mistake that does not make the file bad.
  void warning(std::string_view key, std::string message) const;
  // For a text such as "2.000 ms", in a unit that people count in thousands.
  void warn_of_doubtful_point(std::string_view key) const;
  // Reports a missing key, with `example` as a suggested value. Returns whether the key is present.
  bool require(std::string_view key, std::string_view example);
  void reject_unknown() const;
  // True once Problems::limit is reached. Further mistakes would not be reported, so callers can stop.
  bool too_many_problems() const { return problems_->full(); }
  std::size_t problem_count() const { return problems_->size(); }

 private:
  const Node* node_of_type(std::string_view key, Node::Type type, std::string_view expected);
  std::vector<const Node*> elements(std::string_view key);
  bool check_integer(std::string_view key, const Node& value, std::int64_t min, std::int64_t max) const;
  bool check_number(std::string_view key, const Node& value) const;
  bool check_text(std::string_view key, const Node& value) const;

  const Node* table_;
  const std::string* file_;
  Problems* problems_;
  Strings known_keys_;
};

}  // namespace m2m
