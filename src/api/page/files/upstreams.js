// Each link to other devices, with its units and its polls. All of it comes with the status.
import { byId, make, setText } from "./dom.js";
import { counted, formatCount, formatDuration, formatTime, visible } from "./format.js";

const ROWS_MAX = 500;
const LABELS = ["", "State", "Timing", "Counts", ""];

let isShown = false;
let links = [];

const isLinkDown = (link) => link.state === "disconnected";
const isUnitSilent = (unit) => unit.state === "down" || unit.state === "failing";
const isPollAmiss = (poll) => "error" in poll || poll.late || poll.set_apart > 0;
const needsAttention = (link) => isLinkDown(link) || link.units.some(isUnitSilent) || link.polls.some(isPollAmiss);

function describeLink(link) {
  return {
    kind: "link",
    warns: isLinkDown(link),
    texts: [
      `${link.name} (${link.protocol}, ${link.address})`,
      `${link.state} since ${formatTime(link.since)}`,
      `${Math.round(link.busy * 100)}% busy`,
      `${formatCount(link.queued)} waiting, ${formatCount(link.cached)} from the cache, ` +
        `${formatCount(link.unsent)} not sent, ${counted(link.connects, "connect")}`,
      link.last_error ?? "",
    ],
  };
}

function describeUnit(unit) {
  return {
    kind: "unit",
    warns: isUnitSilent(unit),
    texts: [
      `unit ${unit.unit}`,
      unit.state,
      "response_time" in unit ? `replied in ${formatDuration(unit.response_time)}` : "",
      [counted(unit.requests, "request"), counted(unit.exceptions, "exception"), counted(unit.timeouts, "timeout"),
        counted(unit.errors, "other error")].join(", "),
      unit.last_error ? `${formatTime(unit.last_error_time)}, ${unit.last_error}` : "",
    ],
  };
}

function describePollState(poll) {
  if (poll.error) return "failing";
  if (poll.late) return "period not kept";
  if (poll.set_apart > 0) return "partly refused";
  return poll.rounds > 0 ? "on time" : "starting";
}

function describeSetApart({ set_apart: count, set_apart_points: names }) {
  if (!names) return "";

  const rest = count > names.length ? `, and ${formatCount(count - names.length)} more` : "";
  return `refused and set apart: ${names.join(", ")}${rest}`;
}

function describePoll(poll) {
  return {
    kind: "poll",
    warns: isPollAmiss(poll),
    texts: [
      `poll of ${poll.device}, from unit ${poll.unit} every ${poll.period} s`,
      describePollState(poll),
      counted(poll.reads, "read") + ("duration" in poll ? ` in ${formatDuration(poll.duration)}` : ""),
      `${counted(poll.rounds, "round")}, ${formatCount(poll.failed)} failed, ${counted(poll.overruns, "overrun")}`,
      [poll.error, describeSetApart(poll)].filter(Boolean).join("; "),
    ],
  };
}

function makeRow() {
  return make("tr", "", ...LABELS.map((label) => {
    const cell = make("td");
    if (label) cell.dataset.label = label;
    return cell;
  }));
}

function fillRow(row, { kind, warns, texts }) {
  row.className = warns ? `${kind} warning` : kind;
  texts.forEach((text, i) => setText(row.children[i], visible(text)));
}

function draw() {
  const body = byId("upstreams");
  const isCut = links.reduce((sum, link) => sum + 1 + link.units.length + link.polls.length, 0) > ROWS_MAX;
  const ordered = isCut ? [...links.filter(needsAttention), ...links.filter((link) => !needsAttention(link))] : links;
  const rows = [];

  for (const link of ordered) {
    if (rows.length < ROWS_MAX) rows.push(describeLink(link), ...link.units.map(describeUnit), ...link.polls.map(describePoll));
  }
  rows.splice(ROWS_MAX);
  rows.forEach((row, i) => fillRow(body.children[i] || body.appendChild(makeRow()), row));
  while (body.children.length > rows.length) body.lastChild.remove();

  setText(byId("upstreams-note"), links.length === 0
    ? "The config has no upstreams."
    : counted(links.length, "link") + (isCut ? `; only ${ROWS_MAX} rows are shown, links with errors first` : ""));
}

// For the summary. What follows from a link that is down is not counted again.
export function listWarnings({ upstreams = [] }) {
  const others = upstreams.filter((link) => !isLinkDown(link));
  const polls = others.flatMap((link) => link.polls);

  return [
    [upstreams.length - others.length, "link", "down"],
    [others.flatMap((link) => link.units).filter(isUnitSilent).length, "unit", "not replying"],
    [polls.filter((poll) => poll.error).length, "poll", "failing"],
    [polls.filter((poll) => poll.late && !poll.error).length, "poll", "late"],
  ].filter(([count]) => count > 0).map(([count, noun, state]) => `${counted(count, noun)} ${state}`);
}

export function setStatus({ upstreams = [] }) {
  links = upstreams;
  byId("upstreams-tab").hidden = links.length === 0 && !isShown;
  if (isShown) draw();
}

export function setShown(shown) {
  isShown = shown;
  if (isShown && links.length > 0) draw();
}
