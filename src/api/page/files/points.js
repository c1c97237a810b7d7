// The points of one device. Only those in view are polled, so the cost is the same for any size of
// map and any rate of writes.
import { get, listPoints, repeat } from "./api.js";
import { byId, make, setText } from "./dom.js";
import { closeEditor, openEditor, typedText } from "./editor.js";
import { counted, formatCount, visible } from "./format.js";
import { clearFormula, showFormula } from "./formula.js";
import * as grid from "./grid.js";
import { makeRows, searchRows } from "./rows.js";
import { addSample, clearTrend } from "./trend.js";

const POLL_MS = 250;
const QUERY_SIZE_MAX = 7000; // what a proxy takes in a request line
const WATCHED_MS = 2000; // a value seen longer ago than this may have changed at any time

let isShown = false;
let daemon = null;
let mapVersion = null; // that the device list is from
let forwards = new Map(); // by device
let loaded = { key: null, rows: [] };
let loading = new AbortController();
let selected = null;

// With `keepsScroll` the user didn't ask for it, and goes on from where they were.
function showRows(keepsScroll) {
  const typed = typedText();
  closeEditor();

  const found = searchRows(loaded.rows, byId("search").value);
  const count = grid.setRows(found, selected && selected.id, keepsScroll);
  const total = counted(loaded.rows.length, "value");

  if (keepsScroll && selected && typed !== null) openEditor(grid.selectedValueCell(), selected, typed);

  setText(byId("count"), count === loaded.rows.length ? total
    : `${formatCount(count)} of ${total}${count < found.length ? "; search to see the others" : ""}`);
}

function describeDevice({ name, unit_id: units, listeners, forward, poll: polling }) {
  const served = listeners?.length === 0 ? "not served"
    : `unit ${[].concat(units).slice(0, 4).join(", ")}${listeners ? ` on ${listeners.join(", ")}` : ""}`;
  const facts = [served, forward && `forwarded to ${forward.upstream}`, polling && `polled from ${polling.upstream}`];

  return `${name} (${facts.filter(Boolean).join("; ")})`;
}

function describeForward({ upstream, unit_id: unit, cache }) {
  const target = unit === undefined ? "the same unit id" : `unit ${unit}`;
  const reuse = cache > 0 ? ` The reply to a read is reused for ${cache} s.` : "";

  return `This device has no points here. Its requests are forwarded to ${target} on ${upstream}.${reuse}`;
}

function showForward() {
  const forward = forwards.get(byId("device").value);

  byId("forwarded").hidden = !forward;
  for (const id of ["search", "count", "grid"]) byId(id).hidden = Boolean(forward);
  if (forward) setText(byId("forwarded-note"), describeForward(forward));
}

async function loadDevices(version) {
  const select = byId("device");
  const before = select.value;
  const { devices } = await get("v1/devices");

  select.replaceChildren(...devices.map((device) => Object.assign(
    make("option", "", describeDevice(device)), { value: device.name })));
  if (devices.some((device) => device.name === before)) select.value = before;
  forwards = new Map(devices.map((device) => [device.name, device.forward]));
  showForward();
  mapVersion = version;
}

async function loadRows(key) {
  loading = new AbortController();
  loaded = { key: null, rows: [] };
  setText(byId("count"), "Loading...");
  loaded = { key, rows: makeRows(await listPoints(byId("device").value, loading.signal)) };
  showRows(true);
}

const isPolled = (point) => "poll_period" in point;
const isEditable = (point) => !point.formula && !(isPolled(point) && point.access === "ro");

function describeAccess(point) {
  if (isPolled(point)) return point.access === "rw" ? "Writes go to its device first" : "Read-only";
  if (point.formula) return "Only its formula writes it";
  if (point.table === "variable") return "No client can reach it";
  return point.access === "rw" ? "Clients may write" : "Read-only for clients";
}

function describe(point) {
  const keys = ["order", "scale", "offset", "min", "max", "max_age", "fallback", "invalid"];
  const facts = keys.filter((key) => key in point && !(key === "offset" && point.offset === 0))
    .map((key) => `${key} ${point[key]}`);

  facts.unshift(describeAccess(point));
  if (point.states) facts.push(point.state ? `state ${point.state}` : "the value is none of its states");
  if (point.bits) facts.push(`a field of type ${point.type}`);
  if (point.cells > 2) facts.push(`raw ${point.raw}`);
  if (point.alone) facts.push("answers only a read of just this register");
  if (isPolled(point)) facts.push(`polled every ${point.poll_period} s`);
  if (point.retain) facts.push("retained");
  if (point.mqtt?.topic) facts.push(`from ${point.mqtt.topic}`);
  if (point.mqtt?.command_topic) facts.push(`commands to ${point.mqtt.command_topic}`);
  if (point.generate) facts.push(`generated ${point.generate.kind} ${point.generate.part ?? ""}`.trim());
  return [point.description, facts.join(" \u00b7 ")].filter(Boolean).map(visible).join("\n");
}

function updateRow(row, live) {
  const now = performance.now();

  if (row.live && row.live.value !== live.value && now - row.seenAt < WATCHED_MS) row.changedAt = now;
  Object.assign(row, { live, seenAt: now });
  if (row === selected) {
    setText(byId("detail-facts"), describe(live));
    addSample(live);
  }
}

async function pollRows(rows) {
  const asked = [];
  let query = "";

  while (rows.length > 0 && query.length < QUERY_SIZE_MAX) {
    asked.push(rows.pop());
    query += `&point=${encodeURIComponent(asked[asked.length - 1].id)}`;
  }
  (await get(`v1/points?${query.slice(1)}`)).points.forEach((live, i) => updateRow(asked[i], live));
}

async function poll() {
  if (!isShown || !daemon) return;

  const version = `${daemon.started} ${daemon.reloads}`;
  if (version !== mapVersion) await loadDevices(version);

  // Which points are stale is known from the listing, so a search for them gets a new one.
  const key = `${version} ${byId("device").value} ${/\bstale\b/i.test(byId("search").value)}`;
  if (key !== loaded.key) await loadRows(key);

  for (const rows = grid.drawnRows(); rows.length > 0;) await pollRows(rows);
  grid.refresh();
  showEditButton();
  if (selected?.live) await showFormula(selected);
}

function onSelect(row) {
  const isSame = row && selected && row.id === selected.id;

  closeEditor();
  selected = row;
  byId("detail").hidden = !row;
  if (!row || isSame) return;
  setText(byId("detail-name"), row.id);
  setText(byId("detail-facts"), "");
  clearFormula();
  clearTrend();
}

// A read-only listener gives its own reason when the value is sent.
async function onEdit() {
  const row = selected;

  if (!row.live) await pollRows([row]);
  if (row !== selected || !isEditable(row.live)) return;
  openEditor(grid.selectedValueCell(), row, row.live.state ?? String(row.live.value));
}

function showEditButton() {
  byId("edit").hidden = !daemon?.writable || !isEditable(selected?.live ?? {});
}

export function setStatus(status) {
  daemon = status;
  showEditButton();
}

export function setShown(shown) {
  isShown = shown;
}

function onSearchKey(event) {
  if (event.key !== "ArrowDown" && event.key !== "Enter") return;
  event.preventDefault();
  byId("grid").focus();
  grid.select(0);
}

function onPageKey(event) {
  if (event.key !== "/" || !isShown || event.target instanceof HTMLInputElement) return;
  event.preventDefault();
  byId("search").select();
  byId("search").focus();
}

grid.start({ onSelect, onEdit });
byId("device").addEventListener("change", () => {
  loading.abort();
  showForward();
  loaded = { key: null, rows: [] };
  showRows(false);
});
byId("search").addEventListener("input", () => showRows(false));
byId("search").addEventListener("keydown", onSearchKey);
byId("edit").addEventListener("click", onEdit);
addEventListener("keydown", onPageKey);
matchMedia("(max-width: 900px)").addEventListener("change", () => showRows(true));
repeat(POLL_MS, poll);
