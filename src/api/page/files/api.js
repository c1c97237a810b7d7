// The daemon's public API.

const TIMEOUT_MS = 4000;
const WRITE_TIMEOUT_MS = 80000; // a write may have to wait for a slow upstream device

export class HttpError extends Error {
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

export const setToken = (token) => sessionStorage.setItem("token", token);
export const hasToken = () => sessionStorage.getItem("token") !== null;
export const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

// A double can't hold every 64-bit integer, so a long one stays as its digits.
const parse = (text) => JSON.parse(text.replace(/"value":(-?\d{16,})(?=[,}])/g, '"value":"$1"'));

async function send(path, options) {
  const token = sessionStorage.getItem("token");
  const headers = token ? { Authorization: `Bearer ${token.replace(/[^!-~]/g, "?")}` } : {};
  const response = await fetch(path, { ...options, headers, cache: "no-store" });
  if (response.ok) return response;

  const body = await response.json().catch(() => ({}));
  throw new HttpError(response.status, body.error || `HTTP status ${response.status}`);
}

export async function get(path) {
  return parse(await (await send(path, { signal: AbortSignal.timeout(TIMEOUT_MS) })).text());
}

// The daemon reads the text as the point's type needs.
export async function put(point, text) {
  await send(`v1/points/${encodeURIComponent(point)}?values=text`, {
    method: "PUT",
    body: JSON.stringify({ value: text }),
    signal: AbortSignal.timeout(WRITE_TIMEOUT_MS),
  });
}

// Passes on a reply's lines as they come, so that a long one never holds the page up.
async function readLines(path, signal, onLine) {
  const reader = (await send(path, { signal })).body.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";

  for (let piece = await reader.read(); !piece.done; piece = await reader.read()) {
    const lines = (rest + piece.value).split("\n");
    rest = lines.pop();
    lines.forEach(onLine);
  }
}

// The daemon gives each point a line.
export async function listPoints(device, signal) {
  const points = [];

  await readLines(`v1/points?device=${encodeURIComponent(device)}`, signal, (line) => {
    if (line.startsWith('{"point":')) points.push(JSON.parse(line.replace(/,$/, "")));
  });
  return points;
}

// EventSource can't send a token.
export function follow(path, signal, onOpen, onEvent) {
  return readLines(path, signal, (line) => {
    if (line.startsWith(":")) onOpen();
    if (line.startsWith("data: ")) onEvent(parse(line.slice("data: ".length)));
  });
}

// Runs a task again and again while the page can be seen, and never twice at once. The status
// banner shows when the daemon is unreachable, so a failed request only waits for the next round.
export async function repeat(pauseMs, task) {
  for (;;) {
    try {
      if (!document.hidden) await task();
    } catch (error) {
      if (!isFailedRequest(error)) throw error;
    }
    await sleep(pauseMs);
  }
}

export function isFailedRequest(error) {
  return error instanceof HttpError || error instanceof DOMException || error instanceof TypeError;
}
