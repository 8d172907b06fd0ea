// The verdict, the tiles, and the list of buses and devices.
import { byId, element, show } from "./dom.js";
import { capitalised, counted, duration, latency, number, partOf, quantity } from "./format.js";

const MOST_FINDINGS = 5;
const MOST_ROWS = 100;
const FILTER_FROM = 12;
const HIGH_LOAD = 0.9;
const RECENT_SECONDS = 60;
const TONES = { online: "good", suspect: "warn", offline: "bad", starting: "idle" };

export function toneOf(device) {
  return device.contradiction && isUp(device) ? "warn" : TONES[device.state];
}

export function titleOf(device) {
  return device.title ?? device.name;
}

export function failedLately(device) {
  return device.last_error !== null && device.last_error_age !== null && device.last_error_age < RECENT_SECONDS;
}

export function linkTo(device, group) {
  return `#${new URLSearchParams(group ? { device, group } : { device })}`;
}

export function showOverview(status, chosen) {
  show(byId("about"), `Version ${status.version} · up ${duration(status.uptime)}`);
  show(byId("summary"), verdict(status), tiles(status));
  showBuses(status, chosen);
}

function isUp(device) {
  return device.state === "online" || device.state === "suspect";
}

// Each is [tone, what, why]. A dead link is named once, and not again for each of its devices.
function findings(status) {
  const found = [];
  if (status.ailment) found.push(["bad", "The daemon is stuck", status.ailment]);
  if (!status.broker_connected) {
    found.push([status.broker_error ? "bad" : "idle", "The broker is not connected",
                status.broker_error ?? "connecting"]);
  }
  if (status.spool.problem) found.push(["bad", "The spool has a problem", status.spool.problem]);
  if (status.spool.dropped > 0) {
    const causes = Object.entries(status.spool.drops).filter(([, count]) => count > 0);
    found.push(["warn", "Messages were dropped since the start",
                causes.map(([cause, count]) => `${number(count)} (${cause.replaceAll("_", " ")})`).join(", ")]);
  }
  for (const bus of status.buses) {
    if (isDown(bus)) {
      found.push(["bad", `Bus ${bus.name} is down`, bus.link_error]);
      continue;
    }
    if (bus.load >= HIGH_LOAD && bus.devices.every(isUp) && !bus.link.endsWith(", passive")) {
      found.push(["warn", `Bus ${bus.name} is nearly full`, "poll less often, or raise the baud rate"]);
    }
    for (const device of bus.devices) {
      const title = titleOf(device);
      if (device.state === "offline") found.push(["bad", `${title} is offline`, device.last_error]);
      else if (device.state === "starting") found.push(["idle", `${title} has not answered yet`, null]);
      else if (failedLately(device)) found.push(["warn", `${title} just had an error`, device.last_error]);
      if (device.contradiction) found.push(["bad", `${title} has the wrong model`, device.contradiction]);
      if (device.alarms > 0) found.push(["warn", `${title} reports ${counted(device.alarms, "alarm")}`, null]);
    }
  }
  return ["bad", "warn", "idle"].flatMap((tone) => found.filter((finding) => finding[0] === tone));
}

function isDown(bus) {
  return !bus.connected && bus.link_error !== null && !bus.devices.some(isUp);
}

function verdict(status) {
  const found = findings(status);
  const tone = found[0]?.[0] ?? (status.buses.length > 0 ? "good" : "idle");
  const count = found.filter((finding) => finding[0] !== "idle").length;
  const title = { good: "Everything is working", idle: "Starting" }[tone]
    ?? `${counted(count, "thing needs", "things need")} attention`;
  document.title = count > 0 ? `(${count}) meter2mqtt` : "meter2mqtt";
  return element("div", { id: "verdict", class: `notice ${tone}` },
    element("h1", {}, element("span", { class: "dot" }), title),
    found.length > 0 && element("ul", {},
      found.slice(0, MOST_FINDINGS).map(([, what, why]) =>
        element("li", {}, element("b", {}, what), why && `: ${why}`)),
      found.length > MOST_FINDINGS && element("li", {}, `and ${number(found.length - MOST_FINDINGS)} more`)));
}

function tiles({ buses, broker, spool, broker_connected: connected, broker_address: address }) {
  const devices = buses.flatMap((bus) => bus.devices);
  const total = (list, key) => list.reduce((sum, each) => sum + each[key], 0);
  const share = (list, test) => `${number(list.filter(test).length)} of ${number(list.length)}`;
  const tile = (name, isBad, figure, detail) => element("div", { class: "card tile", id: `${name.toLowerCase()}-tile` },
    element("span", { class: "muted small" }, name),
    element("strong", { class: isBad ? "bad toned" : "" }, figure),
    element("span", { class: "muted small number" }, detail));
  return [
    tile("Devices", devices.some((device) => device.state === "offline"), `${share(devices, isUp)} online`,
         `${counted(total(devices, "readings"), "reading")} · ${number(total(devices, "skipped"))} skipped`),
    tile("Buses", buses.some(isDown), `${share(buses, (bus) => bus.connected)} connected`,
         `${counted(total(buses, "requests"), "request")} · ${counted(total(buses, "errors"), "error")}`),
    tile("Broker", !connected, connected ? "Connected" : "Not connected",
         `${address} · ${number(broker.published)} sent`),
    tile("Spool", spool.problem !== null, spool.depth > 0 ? `${number(spool.depth)} waiting` : "Empty",
         `${number(spool.bytes / 1e6, { maximumFractionDigits: 1 })} MB · ${number(spool.dropped)} dropped`),
  ];
}

function showBuses(status, chosen) {
  const filter = byId("filter");
  const count = status.buses.reduce((sum, bus) => sum + bus.devices.length, 0);
  filter.hidden = count < FILTER_FROM && filter.value === "";
  const wanted = filter.value.trim().toLowerCase();
  let rows = status.buses.flatMap((bus) => bus.devices.map((device) => ({ bus, device })))
    .filter(({ bus, device }) => `${bus.name}\n${device.name}\n${titleOf(device)}`.toLowerCase().includes(wanted));
  const matches = rows.length;
  if (matches > MOST_ROWS) rows = rows.sort((a, b) => isUp(a.device) - isUp(b.device)).slice(0, MOST_ROWS);
  const listed = new Map();
  for (const { bus, device } of rows) listed.set(bus, [...(listed.get(bus) ?? []), deviceRow(device, chosen)]);
  show(byId("buses"),
    matches > MOST_ROWS && element("p", { class: "muted small" },
      `${MOST_ROWS} of ${number(matches)} devices, those that are offline first. Search for the others.`),
    matches === 0 && count > 0 && element("p", { class: "muted" }, "No device or bus has that name."),
    [...listed].map(([bus, devices]) => element("section", { class: "card bus" }, busHeading(bus), devices)));
}

function busHeading(bus) {
  const errors = [[bus.timeouts, "timeout"], [bus.bad_replies, "bad reply", "bad replies"],
                  [bus.link_failures, "link failure"], [bus.exceptions, "exception"],
                  [bus.foreign_requests, "request from a second master", "requests from a second master"]]
    .filter(([count]) => count > 0);
  return element("div", {},
    element("div", { class: "heading" },
      element("h3", {}, bus.name),
      element("label", { class: `load small muted number ${bus.load >= HIGH_LOAD ? "warn" : "good"}` },
        `${Math.round(bus.load * 100)} % load`, element("progress", { value: bus.load }))),
    element("p", { class: "muted small spread" },
      element("span", {}, bus.link),
      element("span", {}, errors.length > 0 ? errors.map((error) => counted(...error)).join(", ") : "No errors")),
    isDown(bus) && element("p", { class: "small bad toned" }, capitalised(bus.link_error)));
}

// Says what a row's figure is, such as "Highest of 20: Oven".
function caption({ description, unit, highest_of: count }) {
  if (count < 2) return description;
  return `Highest of ${count}: ${unit === "W" ? partOf(description) : description}`;
}

function deviceRow(device, chosen) {
  const tone = toneOf(device);
  const hasTrouble = device.last_error !== null && (device.state === "offline" || failedLately(device));
  const { headline } = device;
  return element("a", { class: `row ${tone}`, href: linkTo(device.name), "aria-current": device.name === chosen },
    element("span", { class: "dot" }),
    element("strong", {}, titleOf(device)),
    element("span", { class: "number" }, headline ? quantity(headline.value, headline.unit, headline.kind) : ""),
    element("span", { class: "muted small" }, device.model_title ?? "Model not known yet"),
    element("span", { class: `small number ${tone === "good" ? "muted" : "toned"}` },
      capitalised(device.state), isUp(device) && ` · ${latency(device.latency_ms)}`),
    headline && headline.key !== "active_power" && element("span", { class: "wide muted small" }, caption(headline)),
    hasTrouble && element("span", { class: `wide small toned ${tone === "bad" ? "bad" : "warn"}` },
      capitalised(device.last_error)));
}
