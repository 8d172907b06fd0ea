#include "toml/section.hpp"

#include <algorithm>
#include <cmath>

#include <fmt/core.h>

#include "base/typed_text.hpp"
#include "toml/bare_value.hpp"
#include "toml/synonyms.hpp"

namespace m2m {
namespace {

constexpr std::size_t max_text_size = 4096;

// The value as text, for a guess at what was meant. Empty for a list or a table.
std::string as_typed(const Node& value) {
  return value.is_number() ? fmt::format("{}", value.real) : tidy(value.text);
}

// The end of a message that shows the line to write. Empty without a guess, and for an element of a list.
std::string line_to_write(const Node& value, std::string_view meant) {
  return meant.empty() || value.key.empty() ? "" : fmt::format("; write {} = {}", value.key, meant);
}

// "0.5" for the text "0,5". Empty if the value is no number, or if a leading zero or a comma leaves a doubt.
std::string number_meant_by(const Node& value) {
  std::string typed = as_typed(value);
  if (typed.starts_with("0x") && parse_integer(typed)) return typed;
  if (typed.size() == 4 && typed.starts_with('0') && parse_integer(typed)) return "";
  const bool negative = typed.starts_with('-');
  std::string_view rest = std::string_view(typed).substr(negative ? 1 : 0);
  const auto number = take_decimal(rest);
  return number && rest.empty() ? fmt::format("{}", negative ? -*number : *number) : "";
}

// Offers those readings of a number without a unit, or with a doubtful comma, that are in the range.
std::string durations_meant_by(const Node& value, Duration min, Duration max) {
  const std::string typed = as_typed(value);
  Strings guesses{typed + "ms", typed + "s"};
  if (has_doubtful_mark(typed, ',')) {
    guesses = {std::string(typed).erase(typed.find(','), 1), std::string(typed).replace(typed.find(','), 1, ".")};
  } else if (number_meant_by(value).empty()) {
    return "";
  } else if (parse_duration(guesses.back()) == Duration::zero()) {
    guesses = {"0s"};
  }
  Strings fitting;
  for (const std::string& guess : guesses) {
    if (const auto length = parse_duration(guess); length && *length >= min && *length <= max)
      fitting.push_back(quote(guess));
  }
  return join(fitting, " or ");
}

// A text is not shown, because it may be a secret.
std::string explain_synonym(const Node& entry, std::string_view key) {
  const bool can_show = entry.type == Node::Type::integer && key != "password";
  return fmt::format("unknown key {}; write {} {}", quote(entry.key), key,
                     can_show ? fmt::format("= {}", entry.integer) : "in its place");
}

}  // namespace

const Node* Section::node(std::string_view key) {
  if (std::ranges::find(known_keys_, key) == known_keys_.end()) known_keys_.emplace_back(key);
  return table_->find(key);
}

const Node* Section::node_of_type(std::string_view key, Node::Type type, std::string_view expected) {
  const Node* value = node(key);
  if (value == nullptr || value->type == type) return value;
  problem(*value, fmt::format("{} must be {}", key, expected));
  return nullptr;
}

bool Section::check_text(std::string_view key, const Node& value) const {
  if (value.type != Node::Type::text) {
    problem(value, fmt::format("{} must be text in double quotes{}", key,
                               line_to_write(value, value.type == Node::Type::integer ? quote(as_typed(value)) : "")));
  } else if (value.text.size() > max_text_size || value.text.find('\0') != std::string::npos) {
    problem(value, fmt::format("{} must be at most {} bytes long, with no NUL character", key, max_text_size));
  } else {
    return true;
  }
  return false;
}

bool Section::check_integer(std::string_view key, const Node& value, std::int64_t min, std::int64_t max) const {
  if (value.type != Node::Type::integer) {
    const char* remedy = value.type == Node::Type::text ? ", without quotes" : "";
    if (value.is_number()) remedy = ", without a point";
    const std::string meant = number_meant_by(value);
    const auto whole = parse_integer(meant);
    // The quotes around "9.600" are not its only fault, and 19.000 may mean 19000.
    const bool has_doubtful_point =
        value.is_number() ? value.real * 1000 <= static_cast<double>(max) : value.text.find('.') != std::string::npos;
    const bool fits = whole && *whole >= min && *whole <= max && !has_doubtful_point;
    problem(value, fmt::format("{} must be a whole number from {} to {}{}{}", key, min, max, remedy,
                               line_to_write(value, fits ? meant : "")));
  } else if (value.integer < min || value.integer > max) {
    problem(value, fmt::format("{} is {}, but must be from {} to {}", key, value.integer, min, max));
  } else {
    return true;
  }
  return false;
}

bool Section::check_number(std::string_view key, const Node& value) const {
  if (value.is_number() && std::isfinite(value.real)) return true;
  problem(value,
          fmt::format("{} must be a number, without quotes{}", key, line_to_write(value, number_meant_by(value))));
  return false;
}

std::optional<std::string> Section::text(std::string_view key) {
  const Node* value = node(key);
  return value != nullptr && check_text(key, *value) ? std::optional(value->text) : std::nullopt;
}

std::optional<bool> Section::boolean(std::string_view key) {
  const Node* value = node(key);
  if (value == nullptr) return std::nullopt;
  if (value->type == Node::Type::boolean) return value->integer != 0;
  problem(*value, fmt::format("{} must be true or false, without quotes{}", key,
                              line_to_write(*value, boolean_meant_by(as_typed(*value)))));
  return std::nullopt;
}

std::optional<std::int64_t> Section::integer(std::string_view key, std::int64_t min, std::int64_t max) {
  const Node* value = node(key);
  return value != nullptr && check_integer(key, *value, min, max) ? std::optional(value->integer) : std::nullopt;
}

std::optional<double> Section::number(std::string_view key) {
  const Node* value = node(key);
  return value != nullptr && check_number(key, *value) ? std::optional(value->real) : std::nullopt;
}

std::optional<Duration> Section::duration(std::string_view key, Duration min, Duration max) {
  constexpr std::string_view expected = R"(a duration with a unit, in quotes, such as "500ms", "10s", "5m" or "1h")";
  const Node* value = node(key);
  if (value == nullptr) return std::nullopt;
  const auto parsed = parse_duration(value->text);
  if (parsed && *parsed >= min && *parsed <= max) {
    if (*parsed < 1s) warn_of_doubtful_point(key);
    return parsed;
  }
  const std::string remedy = line_to_write(*value, durations_meant_by(*value, min, max));
  if (value->type != Node::Type::text) {
    problem(*value, fmt::format("{} must be {}{}", key, expected, remedy));
  } else if (has_doubtful_mark(as_typed(*value), ',') && !remedy.empty()) {
    problem(*value, fmt::format("the comma in {} may mark thousands or decimals{}", quote(value->text), remedy));
  } else {
    const std::string range = fmt::format("from {} to {}", format_duration(min), format_duration(max));
    problem(*value,
            fmt::format("{} is {}, but must be {}{}", key, quote(value->text), parsed ? range : expected, remedy));
  }
  return std::nullopt;
}

void Section::warn_of_doubtful_point(std::string_view key) const {
  const Node* value = table_->find(key);
  std::string typed = value == nullptr ? "" : tidy(value->text);
  if (!has_doubtful_mark(typed, '.')) return;
  typed.erase(typed.find('.'), 1);
  warning(key, fmt::format("the point in {} is read as a decimal point; if it marks thousands, write {} = {}",
                           quote(value->text), key, quote(typed)));
}

std::optional<std::size_t> Section::choice(std::string_view key, const Strings& choices) {
  const Node* value = node(key);
  if (value == nullptr) return std::nullopt;
  std::string word = value->text;
  if (value->is_number()) {
    word = fmt::format("{}", value->real);
  } else if (value->type != Node::Type::text) {
    problem(*value, fmt::format("{} must be one of {}", key, join_some(choices, 16)));
    return std::nullopt;
  }
  const auto found = std::ranges::find(choices, lower(tidy(word)), lower);
  if (found != choices.end()) return found - choices.begin();
  if (!too_many_problems()) problem(*value, fmt::format("unknown {} {}; {}", key, quote(word), suggest(word, choices)));
  return std::nullopt;
}

std::vector<const Node*> Section::elements(std::string_view key) {
  const Node* value = node(key);
  if (value == nullptr) return {};
  if (value->type != Node::Type::list) return {value};
  std::vector<const Node*> result;
  for (const Node& element : value->children) result.push_back(&element);
  return result;
}

Strings Section::texts(std::string_view key) {
  Strings result;
  for (const Node* element : elements(key)) {
    if (check_text(key, *element)) result.push_back(element->text);
  }
  return result;
}

std::vector<std::int64_t> Section::integers(std::string_view key, std::int64_t min, std::int64_t max) {
  std::vector<std::int64_t> result;
  for (const Node* element : elements(key)) {
    if (check_integer(key, *element, min, max)) result.push_back(element->integer);
  }
  return result;
}

std::vector<double> Section::numbers(std::string_view key) {
  std::vector<double> result;
  for (const Node* element : elements(key)) {
    if (check_number(key, *element)) result.push_back(element->real);
  }
  return result;
}

std::optional<Section> Section::section(std::string_view key) {
  const Node* value = node_of_type(key, Node::Type::table, fmt::format("a table: [{0}] or {0} = {{ ... }}", key));
  return value != nullptr ? std::optional(child(*value)) : std::nullopt;
}

std::vector<Section> Section::sections(std::string_view key) {
  std::vector<Section> result;
  for (const Node* element : elements(key)) {
    if (element->type == Node::Type::table) {
      result.push_back(child(*element));
    } else {
      problem(*element, fmt::format("{0} must hold tables: [[{0}]] or {{ ... }}", key));
    }
  }
  return result;
}

void Section::problem(const Node& at, std::string message) const {
  problems_->add({*file_, at.line, std::move(message)});
}

void Section::problem(std::string_view key, std::string message) const {
  const Node* value = table_->find(key);
  problem(value != nullptr ? *value : *table_, std::move(message));
}

void Section::warning(std::string_view key, std::string message) const {
  const Node* value = table_->find(key);
  problems_->warn({*file_, (value != nullptr ? value : table_)->line, std::move(message)});
}

bool Section::require(std::string_view key, std::string_view example) {
  if (node(key) != nullptr) return true;
  // reject_unknown() gives the same message for a synonym, and so the mistake is listed once.
  for (const Node& entry : entries()) {
    if (too_many_problems()) return false;
    if (std::ranges::count(known_keys_, entry.key) > 0 || key_meant_by(entry.key, {std::string(key)}).empty()) continue;
    problem(entry, explain_synonym(entry, key));
    return false;
  }
  problem(key, fmt::format("{0} is missing; add for example {0} = {1}", key, example));
  return false;
}

void Section::reject_unknown() const {
  for (const Node& entry : entries()) {
    if (too_many_problems()) return;
    if (std::ranges::find(known_keys_, entry.key) != known_keys_.end()) continue;
    if (const std::string_view key = key_meant_by(entry.key, known_keys_); !key.empty() && !has(key)) {
      problem(entry, explain_synonym(entry, key));
    } else if (const std::string_view advice = advice_on_key(entry.key, known_keys_); !advice.empty()) {
      problem(entry, fmt::format("unknown key {}; {}", quote(entry.key), advice));
    } else {
      problem(entry, fmt::format("unknown key {}; {}", quote(entry.key), suggest(entry.key, known_keys_)));
    }
  }
}

}  // namespace m2m
