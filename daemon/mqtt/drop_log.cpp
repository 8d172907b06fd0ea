#include "mqtt/drop_log.hpp"

#include "base/log.hpp"

namespace m2m::mqtt {
namespace {

std::string_view explain(Drop cause) {
  switch (cause) {
    case Drop::spool_full: return "the spool is full; bring the broker back, or raise max_size in [spool]";
    case Drop::disk_full: return "the spool's disk is full; bring the broker back, or free some space";
    case Drop::spool_damaged: return "the spool file was damaged; check the disk";
    case Drop::spool_unusable:
      return "the spool file cannot be used, and memory keeps only the latest until the daemon stops";
    case Drop::spool_off: return "the broker is away or slow, and the spool is off; set enabled = true in [spool]";
    case Drop::overflow: return "the disk or the processor cannot keep up; poll less often";
    case Drop::rejected: return "the broker rejected the publication; check its access rules and limits";
    case Drop::too_large: return "over the broker's size limit; raise it, or exclude keys";
  }
  return "";
}

}  // namespace

void DropLog::update(const Drops& drops, Instant now) {
  for (const auto& [word, cause] : drop_words) {
    Instant& quiet_until = quiet_until_.at(static_cast<std::size_t>(cause));
    if (drops[cause] == logged_[cause] || now < quiet_until) continue;
    log::warning("dropped {}: {}", counted(drops[cause] - logged_[cause], "message"), explain(cause));
    logged_[cause] = drops[cause];
    quiet_until = now + interval;
  }
}

}  // namespace m2m::mqtt
