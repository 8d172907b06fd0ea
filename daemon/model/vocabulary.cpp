#include "model/vocabulary.hpp"

#include <fmt/core.h>

namespace m2m::model {
namespace {

constexpr std::string_view digits = "0123456789";
constexpr std::size_t max_key_size = 96;

bool is_well_formed(std::string_view word) {
  return !word.empty() && word.size() <= max_key_size && word.front() != '_' && word.back() != '_' &&
         word.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789_#") == std::string_view::npos;
}

std::string mask_numbers(std::string_view word) {
  std::string masked;
  for (const char c : word) {
    if (digits.find(c) == std::string_view::npos) {
      masked += c;
    } else if (!masked.ends_with('#')) {
      masked += '#';
    }
  }
  return masked;
}

}  // namespace

std::string fill_numbers(std::string description, std::string_view spelling) {
  for (std::size_t mark = 0; (mark = description.find('#', mark)) != std::string::npos;) {
    const std::size_t first = spelling.find_first_of(digits);
    if (first == std::string_view::npos) break;
    spelling.remove_prefix(first);
    const std::string_view number = spelling.substr(0, spelling.find_first_not_of(digits));
    description.replace(mark, 1, number);
    spelling.remove_prefix(number.size());
  }
  return description;
}

bool Vocabulary::is_valid_word(std::string_view word, Part part) {
  return is_well_formed(word) && word != "seq" && (part == Part::qualifier || word != "time");
}

bool Vocabulary::add(const std::string& spelling, const Word& word, Part part) {
  Table& table = part == Part::quantity ? quantities_ : qualifiers_;
  return !table.contains(mask_numbers(spelling)) && table.emplace(spelling, word).second;
}

const Vocabulary::Word* Vocabulary::take_longest(const Table& table, std::string_view& rest, std::string& spelling) {
  for (std::size_t end = rest.size(); end != std::string_view::npos && end > 0; end = rest.rfind('_', end - 1)) {
    auto found = table.find(rest.substr(0, end));
    if (found == table.end()) found = table.find(mask_numbers(rest.substr(0, end)));
    if (found == table.end()) continue;
    spelling = rest.substr(0, end);
    rest.remove_prefix(std::min(end + 1, rest.size()));
    return &found->second;
  }
  return nullptr;
}

std::optional<Meaning> Vocabulary::resolve(std::string_view key) const {
  if (!is_well_formed(key) || key.find('#') != std::string_view::npos) return std::nullopt;
  Meaning meaning;
  const Word* quantity = take_longest(quantities_, key, meaning.quantity);
  if (quantity == nullptr) return std::nullopt;
  meaning.kind = quantity->kind.value_or(Kind::gauge);
  meaning.sign = quantity->sign;
  meaning.unit = quantity->unit.value_or("");
  meaning.description = fill_numbers(quantity->description, meaning.quantity);
  while (!key.empty()) {
    std::string& spelling = meaning.qualifiers.emplace_back();
    const Word* qualifier = take_longest(qualifiers_, key, spelling);
    if (qualifier == nullptr) return std::nullopt;
    meaning.kind = qualifier->kind.value_or(meaning.kind);
    meaning.unit = qualifier->unit.value_or(meaning.unit);
    meaning.description += ", " + fill_numbers(qualifier->description, spelling);
  }
  return meaning;
}

std::string Vocabulary::explain_unknown(std::string_view key) const {
  if (!is_well_formed(key) || key.find('#') != std::string_view::npos) {
    return fmt::format("key {} must be 1 to {} lower-case letters, digits and _", quote(key), max_key_size);
  }
  std::string_view rest = key;
  std::string spelling;
  const bool has_quantity = take_longest(quantities_, rest, spelling) != nullptr;
  while (has_quantity && take_longest(qualifiers_, rest, spelling) != nullptr) {
  }
  // Build suggestions by putting each known word in place of the unknown part, with and without the rest of the key.
  const std::string known(key.substr(0, key.size() - rest.size()));
  Strings choices;
  for (const auto& entry : has_quantity ? qualifiers_ : quantities_) {
    const std::string word = known + fill_numbers(entry.first, rest);
    choices.push_back(word);
    for (std::size_t cut = 0; (cut = rest.find('_', cut + 1)) != std::string_view::npos;) {
      if (const std::string longer = word + std::string(rest.substr(cut)); resolve(longer)) choices.push_back(longer);
    }
  }
  const auto message = [&](std::string_view advice) {
    return fmt::format("key {} is not in the vocabulary; {}", quote(key), advice);
  };
  if (const std::string near = suggest(key, choices); near.ends_with('?')) return message(near);
  // A word such as "power" or "energy" ends the names of several quantities.
  const std::string ending = fmt::format("_{}", key);
  Strings longer_names;
  for (const auto& entry : quantities_) {
    if (entry.first.ends_with(ending)) longer_names.push_back(entry.first);
  }
  if (!longer_names.empty()) return message("choose from " + join_some(longer_names, 8));
  return message("define it in this file, for example under [quantities.gauge]");
}

}  // namespace m2m::model
