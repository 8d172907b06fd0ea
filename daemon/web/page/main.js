// Asks the daemon once a second, and says so when it does not answer.
import { chosenQuantity, showHarmonics, showTrend } from "./charts.js";
import { showFacts, showValues } from "./device.js";
import { byId, show } from "./dom.js";
import { showOverview } from "./overview.js";

const PERIOD_MS = 1000;
const PATIENCE_MS = 5000;

const fetched = new Map();  // by role: the values of a group, and which reading they are from
let answeredAt = null;
let timer = null;
let latestRound = 0;

class NoAnswer extends Error {}

async function get(route, parameters = {}) {
  try {
    const signal = AbortSignal.timeout(PATIENCE_MS);
    const response = await fetch(`api/${route}?${new URLSearchParams(parameters)}`, { signal });
    if (response.ok) return await response.json();
    // A device or a group may leave between two requests.
    if (response.status === 404 && route !== "status") return null;
  } catch (error) {
    throw new NoAnswer(error.message);
  }
  throw new NoAnswer();
}

async function valuesOf(role, device, group) {
  if (!group) return [];
  const reading = JSON.stringify([device.name, group.name, group.stamp]);
  if (fetched.get(role)?.reading === reading) return fetched.get(role).values;
  const values = (await get("values", { device: device.name, group: group.name })) ?? [];
  fetched.set(role, { reading, values });
  return values;
}

function placeOf(url) {
  return new URLSearchParams(new URL(url).hash.slice(1));
}

async function load(place) {
  const status = await get("status");
  const rows = status.buses.flatMap((bus) => bus.devices);
  const named = rows.find(({ name }) => name === place.get("device"));
  const row = named ?? rows[0];
  const device = row && (await get("device", { device: row.name }));
  if (!device) return { status };
  const group = device.groups.find(({ name }) => name === place.get("group")) ?? device.groups[0];
  const spectrum = [group, ...device.groups].find((each) => /(^|_)harmonics/.test(each?.name ?? ""));
  const [values, harmonics, trend] = await Promise.all([
    valuesOf("values", device, group),
    valuesOf("harmonics", device, spectrum),
    get("trend", { device: row.name, quantity: chosenQuantity() || "active_power" }),
  ]);
  return { status, named, row, device, group, values, harmonics, trend };
}

function render({ status, named, row, device, group, values, harmonics, trend }) {
  document.body.classList.toggle("chosen", Boolean(named));
  showOverview(status, row?.name);
  byId("device").hidden = !device;
  if (!device) return;
  showFacts(row, device);
  showValues(device, group, values);
  showTrend(trend);
  showHarmonics(harmonics);
}

function showLost(isLost) {
  document.body.classList.toggle("lost", isLost);
  byId("lost").hidden = !isLost;
  if (!isLost) return;
  document.title = "No answer · meter2mqtt";
  const age = answeredAt ? ` What you see is from ${answeredAt.toLocaleString()}.` : "";
  show(byId("lost"), `The daemon does not answer.${age} Trying again…`);
}

async function refresh() {
  clearTimeout(timer);
  if (document.hidden) return;
  const round = ++latestRound;
  try {
    const state = await load(placeOf(location.href));
    if (round !== latestRound) return;
    answeredAt = new Date();
    showLost(false);
    render(state);
  } catch (error) {
    if (!(error instanceof NoAnswer)) throw error;
    if (round === latestRound) showLost(true);
  } finally {
    if (round === latestRound) timer = setTimeout(refresh, PERIOD_MS);
  }
}

addEventListener("hashchange", (event) => {
  if (placeOf(event.oldURL).get("device") !== placeOf(event.newURL).get("device")) scrollTo(0, 0);
  refresh();
});
document.addEventListener("visibilitychange", refresh);
document.addEventListener("input", refresh);
document.addEventListener("change", refresh);
refresh();
