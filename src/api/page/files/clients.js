// Who is connected, how busy each is, and why it was last refused.
import { get, repeat } from "./api.js";
import { byId, make, setText } from "./dom.js";
import { counted, formatCount, formatRate, formatRefusal, formatTime, visible } from "./format.js";

const SHOWN_MAX = 200;

let isShown = false;
let before = { time: 0, counts: new Map() };

const keyOf = (client) => `${client.client} ${client.connected}`;

const describeRefusal = (refusal) => `${formatTime(refusal.time)}, function ${refusal.function}. ${formatRefusal(refusal)}`;

function makeRow() {
  const labels = ["", "Protocol", "Connected", "Requests/s", "Requests", "Refused", ""];

  return make("tr", "", ...labels.map((label, i) => {
    const cell = make("td", i === labels.length - 1 ? "error" : i > 2 ? "number" : "");
    if (label) cell.dataset.label = label;
    return cell;
  }));
}

function fillRow(row, client) {
  const refusal = client.last_refusal;

  [
    client.client,
    client.protocol + (client.role ? `, role ${client.role}` : ""),
    formatTime(client.connected),
    client.rate === undefined ? "" : formatRate(client.rate),
    formatCount(client.requests),
    formatCount(client.refusals),
    refusal ? describeRefusal(refusal) : "",
  ].forEach((text, i) => setText(row.children[i], visible(text)));
}

async function poll() {
  if (!isShown) return;

  const { clients } = await get("v1/clients");
  const time = performance.now();
  const body = byId("clients");

  for (const client of clients.filter((each) => before.counts.has(keyOf(each)))) {
    client.rate = ((client.requests - before.counts.get(keyOf(client))) * 1000) / (time - before.time);
  }
  before = { time, counts: new Map(clients.map((client) => [keyOf(client), client.requests])) };

  const isCut = clients.length > SHOWN_MAX;
  if (isCut) clients.sort((a, b) => (b.rate || 0) - (a.rate || 0));
  clients.slice(0, SHOWN_MAX).forEach((client, i) => fillRow(body.children[i] || body.appendChild(makeRow()), client));
  while (body.children.length > clients.length) body.lastChild.remove();

  setText(byId("clients-note"), clients.length === 0
    ? "No client is connected. One that connects for each request shows in the trace."
    : counted(clients.length, "client") + (isCut ? `; the ${SHOWN_MAX} busiest are shown` : ""));
}

// The last refusal comes from the status, as its client may have disconnected since.
export function setStatus({ last_refusal: refusal }) {
  setText(byId("last-refusal"), refusal ? visible(`Last refused: ${refusal.client} at ${describeRefusal(refusal)}`) : "");
}

export function setShown(shown) {
  isShown = shown;
  before = { time: 0, counts: new Map() };
}

repeat(1000, poll);
