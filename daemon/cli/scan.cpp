#include <algorithm>
#include <filesystem>

#include "base/json.hpp"
#include "base/log.hpp"
#include "base/unicode.hpp"
#include "cli/foreground.hpp"
#include "cli/listening.hpp"
#include "cli/progress.hpp"
#include "cli/scan_candidates.hpp"
#include "cli/scan_plan.hpp"
#include "config/writer.hpp"
#include "poll/search.hpp"

namespace m2m::cli {
namespace {

// Most lines have a slave among the first ids, so the scan tries those ids in every setting before it tries the others.
constexpr std::size_t likely_ids = 10;

struct ScanOptions {
  LinkFlags link;
  CatalogFlags catalog;
  std::string slave_ids;
  std::string duration;
};

class Scan {
 public:
  explicit Scan(const ScanOptions& options)
      : catalog_(options.catalog.load()),
        settings_(settings_to_try(options.link)),
        ids_(slave_ids_to_try(options.slave_ids, settings_.front())) {}

  // Returns the setting in which something answered.
  std::optional<config::Bus> run() {
    const auto split = ids_.begin() + static_cast<std::ptrdiff_t>(std::min(likely_ids, ids_.size()));
    const std::vector<std::uint8_t> likely(ids_.begin(), split);
    const std::vector<std::uint8_t> rest(split, ids_.end());
    for (const std::vector<std::uint8_t>* ids : {&likely, &rest}) {
      for (const config::Bus& bus : settings_) {
        search(bus, *ids);
        if (result_.findings.empty()) continue;
        if (ids == &likely) search(bus, rest);
        return bus;
      }
    }
    return std::nullopt;
  }

  const driver::Catalog& catalog() const { return *catalog_; }
  const poll::SearchResult& result() const { return result_; }

 private:
  void search(const config::Bus& bus, const std::vector<std::uint8_t>& ids) {
    if (interrupted_ || ids.empty()) return;
    const poll::Search job{ids, catalog_.get(), bus.link->properties().is_shared_line,
                           [&](std::uint8_t unit) { show(bus, unit); },
                           [&](const poll::Finding& finding) { report(bus, finding); }};
    interrupted_ = !run_in_foreground({bus, {}, catalog_},
                                      [&](poll::Channel& channel) { return poll::search(channel, job, result_); });
    progress_.clear();
    // If the port opened with the first setting, a later failure means that the adapter lacks that one setting.
    if (result_.link_error.empty()) return;
    if (&bus == &settings_.front() || !bus.link->properties().drives_line) interrupted_ = true;
    if (!interrupted_) log::warning("{}", std::exchange(result_.link_error, ""));
  }

  void show(const config::Bus& bus, std::uint8_t unit) {
    const std::string setting = bus.link->properties().drives_line
                                    ? bus.line->describe()
                                    : std::string(word_for(modbus::framing_words, bus.framing));
    const auto place = static_cast<std::size_t>(std::ranges::find(ids_, unit) - ids_.begin());
    // Until something answers, the bar runs through the settings; from then on, through the ids.
    const std::size_t phase = place < likely_ids ? std::min(likely_ids, ids_.size()) : ids_.size();
    const bool settled = !result_.findings.empty();
    const auto tried = static_cast<std::size_t>(&bus - settings_.data());
    progress_.show(settled ? place : tried * phase + place, settled ? ids_.size() : settings_.size() * phase,
                   fmt::format("{}, slave {}; {} answered", setting, unit, result_.findings.size()));
  }

  void report(const config::Bus& bus, const poll::Finding& finding) {
    progress_.clear();
    if (const model::ModelInfo* model = finding.identity.model())
      return log::info("slave {}: {} ({})", finding.unit, model->title, bus.describe());
    log::warning("slave {}: {}", finding.unit, finding.identity.explanation());
    for (const std::string& line : describe_candidates(finding.candidates))
      log::info("slave {}: {}", finding.unit, line);
  }

  std::shared_ptr<const driver::Catalog> catalog_;
  std::vector<config::Bus> settings_;
  std::vector<std::uint8_t> ids_;
  poll::SearchResult result_;
  Progress progress_;
  bool interrupted_ = false;
};

// Returns the number of devices in the printed config.
std::size_t print_config(const ScanOptions& options, config::Bus bus, const driver::Catalog& catalog,
                         const poll::SearchResult& result) {
  if (!options.link.has("timeout") && !options.link.has("listen")) bus.timeout = config::Bus{}.timeout;

  // A JSON array of strings is TOML too.
  JsonWriter folders;
  folders.begin_array();
  for (const std::string& folder : options.catalog.driver_dirs)
    folders.value(std::filesystem::absolute(folder).string());
  if (!options.catalog.driver_dirs.empty()) fmt::print("driver_dirs = {}\n\n", folders.end_array().take());
  fmt::print("# [mqtt]\n# url = \"mqtt://localhost:1883\"\n\n{}", config::to_toml(bus));

  std::size_t devices = 0;
  for (const poll::Finding& finding : result.findings) {
    const model::ModelInfo* info = finding.identity.model();
    if (info == nullptr) {
      fmt::print("\n# slave {}: {}.\n", finding.unit, printable(finding.identity.explanation()));
      for (const std::string& line : describe_candidates(finding.candidates)) fmt::print("# {}\n", printable(line));
      continue;
    }
    const std::string name =
        fmt::format("{}-{}", info->name.substr(info->name.find('-') + 1).substr(0, 60), finding.unit);
    fmt::print("\n{}", config::to_toml(
                           config::Device{.name = name, .slave_id = finding.unit, .model = catalog.load(*info)}, bus));
    ++devices;
  }
  return devices;
}

std::string remedy_for_silence(const ScanOptions& options) {
  const bool is_serial = options.link.has("serial");
  Strings narrowing;
  if (is_serial && options.link.has("baud")) narrowing.emplace_back("--baud");
  if (is_serial && options.link.has("parity")) narrowing.emplace_back("--parity");
  if (options.link.has("framing")) narrowing.emplace_back("--framing");
  if (!options.slave_ids.empty()) narrowing.emplace_back("--slave-ids");
  return (narrowing.empty() ? "" : fmt::format("scan again without {}, or ", join(narrowing, " and "))) +
         (is_serial ? "check that the meters have power, swap the wires A and B, or try --framing ascii"
                    : "check that this is the Modbus port, or raise --timeout");
}

Exit scan(const ScanOptions& options) {
  if (options.link.trace()) log::start(log::Level::trace, log::Style::plain);
  if (options.link.has("passive")) {
    scan_passively(options.link, options.slave_ids, listening_time(options.duration, 10s));
    return Exit::done;
  }
  if (!options.duration.empty()) throw BadUsage("--duration is the time to listen; add --passive, or remove it");
  Scan scan(options);
  const std::optional<config::Bus> bus = scan.run();
  const poll::SearchResult& result = scan.result();
  const std::size_t devices = bus ? print_config(options, *bus, scan.catalog(), result) : 0;
  std::fflush(stdout);
  if (!result.link_error.empty()) throw std::runtime_error(result.link_error);
  if (!bus && !result.hang_up.empty()) throw std::runtime_error("no slave answered; " + result.hang_up);
  if (!bus) {
    throw std::runtime_error(fmt::format("no slave answered; {}", result.garbled_reply.empty()
                                                                      ? remedy_for_silence(options)
                                                                      : "the nearest was " + result.garbled_reply));
  }
  if (result.answers_any_unit) log::info("it answers to any slave id, so the other ids were not tried");
  if (devices == 0)
    throw std::runtime_error(
        "no device could be named; `meter2mqtt read --model MODEL` tries one, and a driver file adds your own");
  const std::size_t unnamed = result.findings.size() - devices;
  log::info("found {}{}", counted(devices, "meter"),
            unnamed == 0 ? "" : fmt::format(", and {} of unknown model", counted(unnamed, "slave")));
  return Exit::done;
}

}  // namespace

Subcommand scan_subcommand() {
  auto options = std::make_shared<ScanOptions>();
  Subcommand command{
      .name = "scan",
      .summary = "Find and identify meters with reads only, and print a config for them",
      .examples =
          "Without --baud and --parity it tries the usual ones. Ctrl-C prints what it has found so far.\n\n"
          "Examples:\n  meter2mqtt scan --serial /dev/ttyUSB0 > site.toml\n"
          "  meter2mqtt scan --host 192.0.2.7 --slave-ids 1-10\n"
          "  meter2mqtt scan --passive --serial /dev/ttyUSB0 --baud 9600",
      .flags = {{"--slave-ids", "LIST", "The ids to try, such as 1-10,17; default all", &options->slave_ids},
                {"--duration", "TIME", "How long --passive listens; default 10s", &options->duration},
                {"--driver-dir", "DIR", "A folder of your own driver files", &options->catalog.driver_dirs}},
      .run = [options] { return scan(*options); },
  };
  options->link.add_to(command);
  return command;
}

}  // namespace m2m::cli
