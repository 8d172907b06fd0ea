#include "import/importer.hpp"

#include <map>

#include <fmt/core.h>

#include "driver/catalog.hpp"
#include "import/driver_writer.hpp"
#include "import/list_reader.hpp"
#include "import/own_keys.hpp"
#include "import/scale_doubts.hpp"
#include "import/spelling.hpp"
#include "import/vocabulary_keys.hpp"

namespace m2m::importer {
namespace {

// Remembers which row has which bits of each register.
class RegisterClaims {
 public:
  void claim(const Entry& entry) {
    const int end = entry.place.address + entry.type.registers;
    if (end > static_cast<int>(modbus::address_count)) throw BadRow("it would end beyond address 65535");
    for (int address = entry.place.address; address < end; ++address) {
      for (const auto& [mask, line] : claims_[{entry.place.function, address}]) {
        if ((mask & entry.type.mask) == 0) continue;
        throw BadRow(fmt::format("it overlaps line {}; check the addresses and types of both", line));
      }
    }
    for (int address = entry.place.address; address < end; ++address) {
      claims_[{entry.place.function, address}].emplace_back(entry.type.mask, entry.row->line);
    }
  }

 private:
  std::map<std::pair<int, int>, std::vector<std::pair<unsigned, int>>> claims_;
};

void check_readable(const Row& row) {
  const std::string name = squeezed(row.name);
  if (name.starts_with("reserved") || name.starts_with("reserviert") || name.ends_with("reserved") ||
      is_one_of(name, "reserve unused notused spare frei")) {
    throw BadRow("it is reserved");
  }
  if (is_one_of(squeezed(row.access), "w wo write writeonly schreiben")) throw BadRow("it can only be written");
}

std::vector<Entry> read_entries(const List& list, const Options& options, Report& report) {
  const AddressReader addresses(list, options, report);
  const TypeReader types(list, options, report);
  const ScaleReader scales(list, options, report);
  RegisterClaims claims;
  std::vector<Entry> entries;
  for (const Row& row : list.rows) {
    try {
      if (entries.size() == max_points) throw BadRow(fmt::format("a driver takes the first {} rows", max_points));
      check_readable(row);
      Entry entry{.row = &row, .place = addresses.read(row)};
      entry.type = types.read(row, entry.place);
      entry.scaling = scales.read(row, entry.type);
      entry.writable = lower(row.access).find('w') != std::string::npos;
      claims.claim(entry);
      entries.push_back(std::move(entry));
    } catch (const BadRow& error) {
      report.skip(row, error.what());
    }
  }
  return entries;
}

// Loads a driver as the daemon does. Returns null and the first mistake if it is refused.
std::shared_ptr<const model::Model> load_driver(const std::string& text, const std::string& name,
                                                std::string& mistake) {
  driver::Catalog catalog;
  Problems problems;
  if (auto document = parse_document(text, "the imported driver", problems)) {
    catalog.add_driver(std::move(*document), problems);
  }
  if (problems.empty()) return catalog.load(*catalog.find(name));
  mistake = problems.sorted().front().message;
  return nullptr;
}

// The loader judges the name, on the smallest driver. That driver's vocabulary is the built-in one.
std::shared_ptr<const model::Vocabulary> check_name(const std::string& name) {
  const Row row;
  const std::string smallest = write_driver(name, {Entry{.row = &row, .key = "frequency", .group = "live"}}, {});
  std::string mistake;
  const auto model = load_driver(smallest, name, mistake);
  if (!model) throw std::invalid_argument(fmt::format("--name {}: {}", quote(name), mistake));
  return model->vocabulary;
}

void check_options(const Options& options) {
  if (options.function && options.function != 3 && options.function != 4) {
    throw std::invalid_argument("--function takes 3 for holding registers or 4 for input registers");
  }
  if (!options.order.empty() && !is_one_of(options.order, "ABCD CDAB BADC DCBA")) {
    throw std::invalid_argument("--order takes ABCD, CDAB, BADC or DCBA");
  }
  if (!options.type.empty() && !is_type_name(options.type)) {
    throw std::invalid_argument(
        fmt::format("--type takes a type such as u16, s32 or f32, not {}", quote(options.type)));
  }
  if (!is_one_of(std::to_string(options.address_base.value_or(0)),
                 "0 1 30000 30001 40000 40001 300000 300001 400000 400001")) {
    throw std::invalid_argument("--address-base takes 0, 1, 30000, 30001, 40000 or 40001, or these with six digits");
  }
}

}  // namespace

std::string import_list(std::string_view bytes, const Options& options, Report& report) {
  check_options(options);
  const auto vocabulary = check_name(options.name);
  const List list = read_list(bytes, options, report);
  std::vector<Entry> entries = read_entries(list, options, report);
  warn_of_doubtful_scales(entries, report);
  std::ranges::stable_sort(report.skipped, {}, &SkippedRow::line);
  give_vocabulary_keys(entries, *vocabulary, report);
  give_own_keys_and_groups(entries, *vocabulary);
  if (std::ranges::all_of(entries, [](const Entry& entry) { return entry.group == "info"; })) {
    throw BadList("no row gives a value to poll; add measurements, or correct the rows that were skipped");
  }
  report.own_keys = std::ranges::count(entries, true, &Entry::own_key);
  report.vocabulary_keys = entries.size() - report.own_keys;

  std::string text = write_driver(lower(options.name), entries, report);
  if (std::string mistake; !load_driver(text, options.name, mistake)) {
    throw std::logic_error(fmt::format("the imported driver does not load, which is a bug: {}", mistake));
  }
  return text;
}

}  // namespace m2m::importer
