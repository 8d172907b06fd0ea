// One device's facts and values.
import { byId, element, show } from "./dom.js";
import { capitalised, duration, latency, number, quantity, words } from "./format.js";
import { failedLately, linkTo, titleOf, toneOf } from "./overview.js";

const UNBROKEN_ROWS = 8;

// `row` is the device's entry in the status.
export function showFacts(row, device) {
  const facts = [["Name", row.title && row.name], ["Bus", row.bus], ["Slave id", row.slave_id],
                 ["Serial number", device.serial_number], ["Firmware", device.firmware],
                 ["Latency", latency(row.latency_ms)],
                 ["Readings", number(row.readings)], ["Skipped polls", number(row.skipped)],
                 ["Errors", number(row.errors)]];
  show(byId("facts"),
    element("div", { class: "heading" },
      element("div", {}, element("h2", {}, titleOf(row)),
        element("p", { class: "muted" }, row.model_title ?? "Model not known yet")),
      element("span", { class: `badge ${toneOf(row)}` }, capitalised(row.state))),
    element("dl", { class: "number" }, facts.filter(([, value]) => value !== null).map(([name, value]) =>
      element("div", {}, element("dt", {}, name), element("dd", {}, String(value))))),
    row.contradiction && element("p", { class: "notice bad" }, element("b", {}, "Wrong model: "), row.contradiction),
    lastError(row),
    device.alarms.length > 0 && element("p", { class: "notice warn" },
      element("b", {}, "Raised: "), device.alarms.join("; ")));
}

export function showValues(device, group, values) {
  byId("values").hidden = !group;
  if (!group) return;
  const byQuantity = new Map();
  for (const value of values) {
    // Numbered states, such as 40 alarms, belong together, and so do all texts.
    const family = value.kind === "text" ? "" : value.quantity.replace(/\d+/g, "");
    if (!byQuantity.has(family)) byQuantity.set(family, []);
    byQuantity.get(family).push(valueRow(value));
  }
  const wantsHint = device.offers_harmonics && !device.groups.some((each) => each.name === "harmonics");
  show(byId("values"),
    element("div", { class: "tabs" },
      device.groups.map(({ name }) =>
        element("a", { href: linkTo(device.name, name), "aria-current": name === group.name }, words(name))),
      element("span", { class: "muted small number" }, freshness(group))),
    element("div", { class: "columns" },
      [...byQuantity.values()].map((rows) =>
        element("dl", { class: rows.length <= UNBROKEN_ROWS ? "short" : "" }, rows))),
    wantsHint && element("p", { class: "muted small" },
      "To chart this meter's harmonics, add ",
      element("code", {}, 'poll = { harmonics = "1m" }'), " to its [[device]]."));
}

function lastError(row) {
  if (row.last_error === null) return null;
  const tone = row.state === "offline" ? "bad" : failedLately(row) ? "warn" : "idle";
  const when = row.last_error_age === null ? "" : `, ${duration(row.last_error_age)} ago`;
  return element("p", { class: `notice ${tone}` }, element("b", {}, `Last error${when}: `), row.last_error);
}

function freshness({ age, interval }) {
  if (age === null) return "No current reading";
  return `Read ${age < 2 ? "just now" : `${duration(age)} ago`}${interval ? ` · every ${interval}` : ""}`;
}

function valueRow({ key, description, value, unit, kind }) {
  const tone = value === null ? "muted" : kind === "alarm" && value ? "bad toned" : "";
  return element("div", { class: "value", "data-key": key, title: `${key} = ${JSON.stringify(value)}` },
    element("dt", {}, description),
    element("dd", { class: `number ${tone}` }, quantity(value, unit, kind)));
}
