#include "import/vocabulary_keys.hpp"

#include <cmath>
#include <map>

#include <fmt/core.h>

#include "import/key_spelling.hpp"
#include "import/spelling.hpp"

namespace m2m::importer {
namespace {

// For each reason, the lines that it has kept from a key.
using Doubts = std::map<std::string, Strings>;

PhaseStyle style_of(const std::vector<Entry>& entries) {
  bool letters = false;
  bool several = false;
  bool alternating = false;
  for (const Entry& entry : entries) {
    const NameTerms name = read_terms(entry.row->name);
    const bool measures = is_one_of(entry.scaling.unit.base, "V A W");
    letters = letters || name.letter_phases;
    several = several || (measures && (!name.phases.empty() || name.lone_a || name.has_unknown));
    alternating = alternating || entry.scaling.unit.base == "Hz";
  }
  return {letters, alternating && !several};
}

// A description or a heading may add what the name leaves out, such as "Maximum". Their other words do not count.
NameTerms in_context(NameTerms name, const std::string& other_cell, const std::string& heading) {
  const NameTerms cell = read_terms(other_cell);
  name.terms.insert(cell.terms.begin(), cell.terms.end());
  name.phases.insert(cell.phases.begin(), cell.phases.end());
  name.tariff = std::max(name.tariff, cell.tariff);
  const NameTerms title = read_terms(heading);
  for (const Term term : {Term::minimum, Term::maximum, Term::demand, Term::partial, Term::thd, Term::other}) {
    if (title.has(term)) name.terms.insert(term);
  }
  if (name.has(Term::power) && title.has(Term::imported) != title.has(Term::exported)) {
    name.terms.insert(title.has(Term::imported) ? Term::imported : Term::exported);
  }
  if (title.phases.size() == 1) name.phases.insert(*title.phases.begin());
  name.tariff = std::max(name.tariff, title.tariff);
  return name;
}

std::string identity_key(const Entry& entry) {
  const std::string name = squeezed(entry.row->name);
  const bool text = entry.type.of == DataType::Class::text;
  const bool long_number = entry.type.name.starts_with('u') && entry.type.registers > 1 && entry.scaling.scale == 1;
  if ((text || long_number) && is_one_of(name, "serial serialnumber serialno seriennummer")) return "serial_number";
  return text && is_one_of(name, "firmware firmwareversion") ? "firmware" : "";
}

// Why the row's unit or type does not fit the key that its name spells. Null if they fit.
const char* doubt_about(const Entry& entry, const Unit& unit, const NameTerms& name, const model::Meaning& meaning) {
  if (unit.base.empty() && !meaning.unit.empty()) return "the list gives no unit";
  if (!parse_unit(unit.base)) return "the unit is unclear; write one such as kWh in the list";
  const bool same_units = std::ranges::all_of(name.units, [&](const Unit& named) { return named == unit; });
  if (unit.base != meaning.unit || !same_units) return "the unit does not fit the name";
  const bool whole = entry.type.of == DataType::Class::integer && std::abs(entry.scaling.scale) >= 1;
  if (whole && unit.prefix != "m" && is_one_of(meaning.quantity, "frequency power_factor cos_phi")) {
    return "a frequency or power factor in whole numbers lacks its scale";
  }
  if (entry.type.sign_assumed &&
      is_one_of(meaning.quantity, "active_power reactive_power power_factor cos_phi temperature")) {
    return "the list does not say whether the type has a sign";
  }
  return nullptr;
}

// Returns whether the name has the quantity in words, and not only by a unit, as "Total kW" has.
bool propose_key(Entry& entry, PhaseStyle style, const model::Vocabulary& vocabulary, Doubts& doubts) {
  const Row& row = *entry.row;
  entry.key = identity_key(entry);
  if (!entry.key.empty()) entry.kind = model::Kind::text;
  if (!entry.key.empty() || entry.type.of == DataType::Class::text || entry.type.of == DataType::Class::flag)
    return true;
  for (const auto& [cell, other_cell] : {std::pair(&row.name, &row.description), {&row.description, &row.name}}) {
    const NameTerms name = read_terms(*cell);
    const Unit unit = entry.scaling.unit.base.empty() && !name.units.empty() ? name.units.front() : entry.scaling.unit;
    // The description stands in only for a name that is a code, such as "_ULN[0]" or "R17".
    if (cell == &row.description && words_of(row.name).size() > 2) break;
    const std::string key = spell_key(name, unit.base, style);
    if (key.empty()) continue;
    // Prose can only raise a doubt: its "max" may mean the highest value so far, or the end of the range.
    const bool unchanged = spell_key(in_context(name, *other_cell, row.heading), unit.base, style) == key;
    const auto meaning = unchanged ? vocabulary.resolve(key) : std::nullopt;
    const char* doubt =
        meaning ? doubt_about(entry, unit, name, *meaning) : "a heading or description may change the meaning";
    if (doubt != nullptr) {
      doubts[doubt].push_back(std::to_string(row.line));
      break;
    }
    entry.key = key;
    entry.kind = meaning->kind;
    entry.scaling.unit = unit;
    return name.units.empty() || name.has(Term::power) || name.has(Term::energy);
  }
  return false;
}

void withdraw_key(Entry& entry, const char* doubt, Doubts& doubts) {
  doubts[doubt].push_back(std::to_string(entry.row->line));
  entry.key.clear();
}

// Lists are typed by hand, and L2 before L1 before L3 is more often a slip than the meter's layout.
void check_phase_order(const std::map<std::string, Entry*>& holders, Doubts& doubts) {
  for (const auto& [key, first] : holders) {
    const auto second = holders.find(replaced(key, "_l1", "_l2"));
    const auto third = holders.find(replaced(key, "_l1", "_l3"));
    if (second == holders.end() || third == holders.end() || second == third) continue;
    const int middle = second->second->place.address;
    if ((first->place.address < middle) == (middle < third->second->place.address)) continue;
    for (Entry* entry : {first, second->second, third->second}) {
      withdraw_key(*entry, "the phases' addresses are out of order", doubts);
    }
  }
}

}  // namespace

void give_vocabulary_keys(std::vector<Entry>& entries, const model::Vocabulary& vocabulary, Report& report) {
  const PhaseStyle style = style_of(entries);
  Doubts doubts;
  std::map<std::string, std::vector<std::pair<Entry*, bool>>> claims;
  for (Entry& entry : entries) {
    const bool in_words = propose_key(entry, style, vocabulary, doubts);
    if (!entry.key.empty()) claims[entry.key].emplace_back(&entry, in_words);
  }
  std::map<std::string, Entry*> holders;
  for (const auto& [key, rivals] : claims) {
    const auto in_words = std::ranges::count(rivals, true, &std::pair<Entry*, bool>::second);
    for (const auto& [entry, is_in_words] : rivals) {
      if (rivals.size() == 1 || (is_in_words && in_words == 1)) {
        holders[key] = entry;
      } else {
        withdraw_key(*entry, "another row fits the same key", doubts);
      }
    }
  }
  check_phase_order(holders, doubts);
  const auto is_open_energy = [](const Entry& entry) { return entry.key.empty() && entry.scaling.unit.base == "Wh"; };
  if (!holders.contains("active_energy_import") && std::ranges::any_of(entries, is_open_energy)) {
    report.warnings.emplace_back(
        "no row is beyond doubt the imported energy; if one is, give it the key active_energy_import");
  }
  for (const auto& [doubt, lines] : doubts) {
    report.warnings.push_back(fmt::format("own {} {}, as {}", lines.size() == 1 ? "key for line" : "keys for lines",
                                          join_some(lines, Report::max_lines_named), doubt));
  }
}

}  // namespace m2m::importer
