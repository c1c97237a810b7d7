// The frame: which view is shown, the summary, and whether the daemon is there.
import { get, hasToken, repeat, setToken } from "./api.js";
import * as clients from "./clients.js";
import { byId, make, setText } from "./dom.js";
import { counted, formatCount, formatRate, formatTime } from "./format.js";
import * as points from "./points.js";
import * as trace from "./trace.js";
import * as upstreams from "./upstreams.js";

const views = { points, clients, upstreams, trace };
let last = null; // status, with when it came

function route() {
  const [name, ...rest] = location.hash.slice(1).split("=");
  const argument = rest.join("=");

  // A link may bring the token. That part of an address is never sent, and leaves the history here.
  if (name === "token") {
    setToken(argument);
    history.replaceState(null, "", location.pathname);
  }
  const current = name in views ? name : "points";
  for (const [key, view] of Object.entries(views)) {
    const link = document.querySelector(`nav [href="#${key}"]`);
    byId(`${key}-view`).hidden = key !== current;
    if (key === current) link.setAttribute("aria-current", "page");
    else link.removeAttribute("aria-current");
    view.setShown(key === current);
  }
}

function summarize(status, now) {
  const isSameRun = last && last.status.started === status.started;
  const rate = (key) => (isSameRun ? ((status[key] - last.status[key]) * 1000) / (now - last.time) : 0);
  const items = [[counted(status.connections, "connection")], [`${formatRate(rate("requests"))} requests/s`]];

  if (status.refusals > 0) items.push([`${formatCount(status.refusals)} refused`, rate("refusals") > 0]);
  if (status.stale > 0) items.push([`${formatCount(status.stale)} stale`, true]);
  for (const listener of status.listeners.filter((each) => each.open === false)) {
    items.push([`${listener.address} is not open`, true]);
  }
  items.push(...upstreams.listWarnings(status).map((text) => [text, true]));
  if (status.mqtt) items.push([`MQTT ${status.mqtt.state}`, status.mqtt.state !== "connected"]);
  if (!status.writable) items.push(["read-only"]);
  byId("summary").replaceChildren(...items.map(([text, warns]) => make("li", warns ? "warning" : "", text)));
}

function setState(state) {
  const wasLocked = document.body.className === "locked";

  document.body.className = state;
  document.title = state === "lost" ? "No connection - modbusd" : "modbusd";
  byId("lost").hidden = state !== "lost";
  byId("login").hidden = state !== "locked";
  if (state === "locked" && !wasLocked) byId("token").focus();
  if (state === "" && wasLocked) byId("search").focus();
}

function showFailure(error) {
  setState(error.status === 401 ? "locked" : "lost");
  setText(byId("login-error"), hasToken() ? "That token is wrong." : "");
  setText(byId("lost"), [
    error.status ? `modbusd can't be used: ${error.message}.` : "No connection to modbusd.",
    last ? `What you see is from ${formatTime(last.date)}.` : "",
    "Trying again.",
  ].join(" "));
}

async function checkDaemon() {
  const status = await get("v1/status").catch(showFailure);
  if (!status) return;

  const time = performance.now();
  setState("");
  summarize(status, time);
  last = { status, time, date: Date.now() };
  points.setStatus(status);
  clients.setStatus(status);
  upstreams.setStatus(status);
  trace.setStatus(status);
}

byId("login").addEventListener("submit", (event) => {
  event.preventDefault();
  setToken(byId("token").value.trim());
  byId("token").value = "";
});
addEventListener("hashchange", route);
route();
repeat(1000, checkDaemon);
