#include "simulation/faults.hpp"

namespace m2m::simulation {
namespace {

using Heal = Fault::Heal;
using modbus::Exception;

// Gives a setting a value until the fault is healed.
template <typename T, typename Value>
Heal hold(T& setting, Value value) {
  return [&setting, before = std::exchange(setting, value)] { setting = before; };
}

Exception some_exception(Random& random) {
  return static_cast<Exception>(random.pick({1, 2, 3, 4, 5, 6, 7, 8, 0x0A, 0x0B, 0x55}));
}

Heal refuse(Site& site, Meter& meter, const std::string& name, Meter::Refusal refusal) {
  site.world.note("{}: addresses {} to {} get exception {}", meter.name, refusal.first, refusal.last,
                  static_cast<int>(refusal.exception));
  meter.trouble.refusals[name] = refusal;
  return [&meter, name] { meter.trouble.refusals.erase(name); };
}

const MeterModel& other_model(const MeterModel& model) {
  return meter_models[&model == meter_models.data() ? 1 : 0];
}

// Nobody rewires a meter between a command's identity check and its write.
void install(Site& site, Meter& meter, const MeterModel& model) {
  meter.replace(model);
  meter.absent_until = site.world.now() + 15s;
}

std::vector<Fault> meter_faults() {
  return {
      {"a dead meter", 90s, [](Site&, Meter& meter) { return hold(meter.trouble.dead, true); }},
      {"every request is refused", 90s,
       [](Site& site, Meter& meter) -> Heal {
         const Heal heal = refuse(site, meter, "all", {some_exception(site.world.random)});
         meter.trouble.refuses_all_since = site.world.now();
         return [heal, &meter] {
           heal();
           meter.trouble.refuses_all_since = never;
         };
       }},
      {"a meter restarts", 2s,
       [](Site& site, Meter& meter) { return refuse(site, meter, "boot", {some_exception(site.world.random)}); }},
      {"some requests are refused", 2min,
       [](Site& site, Meter& meter) {
         return refuse(site, meter, "some", {.exception = some_exception(site.world.random), .one_in = 8});
       }},
      {"one address fails", 2min,
       [](Site& site, Meter& meter) {
         Random& random = site.world.random;
         const unsigned address = meter.model().base + random.pick({0, 4, 24, 40, 42, 60, 70, 80});
         return refuse(site, meter, "one",
                       {random.one_in(4) ? Exception::none : some_exception(random), address, address});
       }},
      {"the identity is refused", 2min,
       [](Site& site, Meter& meter) {
         return refuse(site, meter, "identity", {some_exception(site.world.random), 0, 0});
       }},
      {"writes are refused", 2min,
       [](Site& site, Meter& meter) {
         return refuse(site, meter, "writes", {some_exception(site.world.random), 900});
       }},
      {"a swap for the same model", 0s,
       [](Site&, Meter& meter) -> Heal {
         meter.replace(meter.model());
         return nullptr;
       }},
      {"a swap for another model", 4min,
       [](Site& site, Meter& meter) -> Heal {
         const MeterModel& before = meter.model();
         install(site, meter, other_model(before));
         if (site.setup.device(meter.name).model == "auto") return nullptr;
         return [&site, &meter, &before] { install(site, meter, before); };
       }},
  };
}

std::vector<Fault> counter_faults() {
  const auto reads_zero = [](Site&, Meter& meter) -> Heal {
    ++meter.trouble.reads_zero;
    return [&meter] { --meter.trouble.reads_zero; };
  };
  return {
      {"rare glitches", 5min, [](Site&, Meter& meter) { return hold(meter.trouble.has_rare_glitches, true); }},
      {"counters read 0 briefly", 10s, reads_zero},
      {"counters read 0 for long", 8min, reads_zero},
      {"the total is stuck too high", 5min,
       [](Site& site, Meter& meter) {
         return hold(meter.trouble.total_stuck_at, meter.total() + 2000 + site.world.random.below(3000));
       }},
      {"the total leaps", 3min,
       [](Site& site, Meter& meter) -> Heal {
         meter.add_to_total(1e6 + site.world.random.below(1'000'000));
         return [] {};  // until then, it does not leap again
       }},
      {"a reset at the meter's keys", 0s,
       [](Site& site, Meter& meter) -> Heal {
         site.world.random.one_in(3) ? meter.reset_total() : meter.reset_partial();
         return nullptr;
       }},
      {"no load", 5min,
       [](Site&, Meter& meter) -> Heal {
         meter.set_load(0);
         return [&meter] { meter.set_load(Meter::usual_load); };
       }},
  };
}

std::vector<Fault> bus_faults() {
  return {
      {"the link is unplugged", 40s, [](Site& site, Meter&) { return hold(site.wire.trouble.unplugged, true); }},
      {"connecting hangs", 1min, [](Site& site, Meter&) { return hold(site.wire.trouble.hangs_at_open, true); }},
      {"a second master", 2min, [](Site& site, Meter&) { return hold(site.wire.trouble.has_second_master, true); }},
  };
}

// Everything must become whole under these. Only `meta` is over the size limit.
Broker::Limits bearable_limits(Random& random) {
  Broker::Limits limits;
  if (random.one_in(3)) limits.max_packet_size = 1100;
  if (random.one_in(2)) limits.receive_maximum = 1 + random.below(10);
  if (random.one_in(3)) limits.max_qos = 1;
  if (random.one_in(2)) limits.messages_a_second = 30 + random.below(70);
  limits.retain_available = !random.one_in(4);
  return limits;
}

std::vector<Fault> broker_faults() {
  return {
      {"the broker is away", 4min,
       [](Site& site, Meter&) {
         site.broker.cut();
         return hold(site.broker.trouble.away, true);
       }},
      {"the broker hangs up", 0s,
       [](Site& site, Meter&) -> Heal {
         site.broker.cut();
         return nullptr;
       }},
      {"the uplink is silent", 1min, [](Site& site, Meter&) { return hold(site.broker.trouble.silent, true); }},
      {"the uplink has long round trips", 2min,
       [](Site& site, Meter&) { return hold(site.broker.trouble.latency, site.world.random.between(100ms, 2s)); }},
      {"the uplink is narrow", 2min,
       [](Site& site, Meter&) -> Heal {
         site.broker.trouble.bytes_a_second = 300 + site.world.random.below(3000);
         return [&site] { site.broker.widen_uplink(); };
       }},
      {"the broker restarts with other limits", 0s,
       [](Site& site, Meter&) -> Heal {
         site.broker.restart_with(bearable_limits(site.world.random));
         return nullptr;
       }},
      {"the broker has tight limits", 3min,
       [](Site& site, Meter&) -> Heal {
         Random& random = site.world.random;
         Broker::Limits limits = bearable_limits(random);
         limits.messages_a_second = 2 + random.below(10);
         if (site.setup.mqtt_5 && random.one_in(2)) limits.max_packet_size = 150 + random.below(300);
         site.broker.restart_with(limits);
         return [&site] { site.broker.restart_with(bearable_limits(site.world.random)); };
       }},
  };
}

std::vector<Fault> daemon_faults() {
  const auto restart = [](Ending ending) {
    return [ending](Site& site, Meter&) -> Heal {
      site.restart(ending, site.world.random.between(2s, 10s));
      return nullptr;
    };
  };
  return {
      {"a restart", 0s, restart(Ending::stop)},
      {"a kill", 0s, restart(Ending::kill)},
      {"a reload", 0s,
       [](Site& site, Meter&) -> Heal {
         site.reload();
         return nullptr;
       }},
  };
}

}  // namespace

const std::vector<Fault>& all_faults() {
  static const std::vector<Fault> faults = [] {
    std::vector<Fault> all;
    for (const auto& some : {meter_faults(), counter_faults(), bus_faults(), broker_faults(), daemon_faults()})
      all.insert(all.end(), some.begin(), some.end());
    return all;
  }();
  return faults;
}

}  // namespace m2m::simulation
