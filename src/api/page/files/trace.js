// Requests and replies as they pass, the latest first.
import { follow, get, repeat } from "./api.js";
import { byId, make, setText } from "./dom.js";
import { formatCount, formatDuration, formatPlace, formatRefusal, formatTime, formatValue, visible } from "./format.js";

const RATE = 50; // a second; more than that can't be read, and would only lag
const KEPT_MAX = 500;
const VALUES_SHOWN = 8;

const list = byId("exchanges");
let isShown = false;
let isPaused = false;
let isOpen = false;
let stream = new AbortController();
let skipped = 0;
let filterPoint = null; // the point that the filter names

function describeAccess(access) {
  const named = (access.points || []).slice(0, VALUES_SHOWN)
    .map((point) => ("value" in point ? `${point.point} = ${formatValue(point.state ?? point.value)}` : point.point));
  const shown = named.length > 0 ? named : (access.values || []).slice(0, VALUES_SHOWN);
  const total = named.length > 0 ? access.points.length : access.count;

  const values = shown.join(", ") + (total > shown.length ? ", ..." : "");

  return formatPlace(access, access.count) + (shown.length > 0 ? `: ${values}` : "");
}

const describeBytes = ({ request, reply }) => `${request} \u2192 ${reply || "no reply"}`;

function describeUpstream(upstream) {
  const where = `upstream ${upstream.name ?? "-"}, unit ${upstream.unit}`;

  if (upstream.cached) return `${where}: from the cache`;
  return upstream.request ? `${where}, ${formatDuration(upstream.duration)}: ${describeBytes(upstream)}` : `${where}: not sent`;
}

// A poll or a local write has no client, and asks for no unit of ours.
function describeSender(event) {
  if (event.client) return visible(event.client);
  return event.write ? "local write" : "poll";
}

function describeTarget({ unit, device }) {
  if (unit === undefined) return device;
  return device ? `unit ${unit} (${device})` : `unit ${unit}`;
}

function makeItem(event) {
  const isRefused = "reason" in event && !event.reason.startsWith("overheard");
  const accesses = [event.write, event.read, ...(event.groups || [])].filter(Boolean);
  const item = make("li", isRefused ? "refused" : "",
    make("span", "quiet", formatTime(event.time) + event.time.slice(-5, -1)), " ",
    make("span", "", describeSender(event)), " ");

  item.isOwn = event.event === "poll";
  item.places = accesses.map(({ table, file, address, count }) => ({ device: event.device, table, file, address, count }));
  if ("function" in event) {
    item.append(make("span", "quiet", describeTarget(event)), " ",
      make("span", "", make("b", "", event.function_name)), " ");
  }
  for (const access of accesses) item.append(make("span", "", describeAccess(access)), " ");
  if ("reason" in event) item.append(make("div", isRefused ? "error" : "quiet", visible(formatRefusal(event))), " ");
  if (event.request) item.append(make("div", "bytes", describeBytes(event)), " ");
  if (event.upstream) item.append(make("div", "bytes upstream", describeUpstream(event.upstream)));
  return item;
}

// A long request names only its first points, so the others are found by address.
function coversFilterPoint({ device, table, file, address, count }) {
  return filterPoint !== null && device === filterPoint.device && table === filterPoint.table && file === filterPoint.file &&
    address < filterPoint.address + filterPoint.cells && filterPoint.address < address + count;
}

function applyFilter(item) {
  const text = item.textContent.toLowerCase();
  const hasWords = byId("trace-filter").value.toLowerCase().split(/\s+/).every((word) => text.includes(word));

  item.hidden = !(hasWords || item.places.some(coversFilterPoint)) || (item.isOwn && !byId("polls").checked) ||
    (byId("exceptions").checked && !item.classList.contains("refused"));
}

function showNote() {
  const state = isPaused ? "Paused" : isOpen ? "Live" : "Connecting...";

  setText(byId("trace-note"), state + (skipped > 0 ? `; ${formatCount(skipped)} left out, past ${RATE} a second` : ""));
}

// Lines that the filter hides are dropped first, or a busy client would push a quiet one's lines out.
function onEvent(event) {
  skipped += event.skipped || (event.event === "lost" ? event.count : 0);
  showNote();
  if (event.event !== "exchange" && event.event !== "poll") return;

  const item = makeItem(event);
  applyFilter(item);
  list.prepend(item);
  if (list.children.length > KEPT_MAX) ([...list.querySelectorAll("[hidden]")].pop() || list.lastChild).remove();
}

function setOpen(open) {
  isOpen = open;
  showNote();
}

// A whole address in the filter goes to the daemon, so that other clients don't use up the rate.
function query() {
  const words = byId("trace-filter").value.trim();
  const [, host, port] = /^(.*?)(?::([1-9]\d{3,4}))?$/.exec(words);
  const isAddress = /^((25[0-5]|2[0-4]\d|1\d\d|[1-9]?\d)(\.(?=\d)|$)){4}$/.test(host) && host !== "0.0.0.0" && !(port > 65535);
  const choices = `exceptions=${byId("exceptions").checked}&polls=${byId("polls").checked}`;

  return `rate=${RATE}&${choices}${isAddress ? `&client=${words}` : ""}`;
}

async function findFilterPoint() {
  const name = byId("trace-filter").value.trim();
  const point = name && await get(`v1/points/${encodeURIComponent(name)}`).catch(() => null);

  if (name !== byId("trace-filter").value.trim()) return;
  filterPoint = point && point.point ? { ...point, device: point.point.split(/[.:]/)[0] } : null;
  [...list.children].forEach(applyFilter);
}

let openQuery = "";

async function listen() {
  if (!isShown || isPaused) return;

  stream = new AbortController();
  openQuery = query();
  await follow(`v1/trace?${openQuery}`, stream.signal, () => setOpen(true), onEvent).finally(() => setOpen(false));
}

function onFilter() {
  filterPoint = null;
  [...list.children].forEach(applyFilter);
  findFilterPoint();
  if (query() !== openQuery) stream.abort();
}

export function setStatus({ upstreams = [] }) {
  byId("polls-choice").hidden = !upstreams.some((link) => link.polls.length > 0);
}

export function setShown(shown) {
  isShown = shown;
  stream.abort();
  showNote();
}

byId("pause").addEventListener("click", () => {
  isPaused = !isPaused;
  setText(byId("pause"), isPaused ? "Resume" : "Pause");
  setShown(isShown);
});
byId("clear").addEventListener("click", () => {
  list.replaceChildren();
  if (skipped > 0) stream.abort(); // or the next event would bring the rest of that count
  skipped = 0;
  showNote();
});
byId("trace-filter").addEventListener("input", onFilter);
byId("exceptions").addEventListener("change", onFilter);
byId("polls").addEventListener("change", onFilter);
document.addEventListener("visibilitychange", () => stream.abort());
repeat(250, listen);
