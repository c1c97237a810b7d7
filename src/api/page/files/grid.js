// A list of any length, of which only the rows in view exist.
import { byId, make, setText } from "./dom.js";
import { formatAge, formatPlace, formatValue } from "./format.js";

const COLUMNS = ["name", "wire", "modicon", "type", "value", "raw", "age", "writer"];
const SPARE_ROWS = 4;
const DRAWN_MAX = 80; // their names must fit in one request
const HEIGHT_MAX = 15e6; // browsers allow little more
const CHANGED_MS = 700;

const grid = byId("grid");
const body = byId("rows");
const drawn = new Map(); // elements by index
let rows = [];
let selected = -1;
let listener = null;

const rowHeight = () => parseFloat(getComputedStyle(grid).getPropertyValue("--row"));
const pageSize = () => Math.max(1, Math.floor((grid.clientHeight - body.offsetTop + grid.offsetTop) / rowHeight()));
const cell = (element, column) => element.children[COLUMNS.indexOf(column)];

function makeElement(index) {
  const row = rows[index];
  const wire = formatPlace(row, row.cells) + (row.alone ? " alone" : "");
  const texts = { name: row.name || "-", wire, modicon: row.modicon, type: row.type };
  const element = make("div", "point", ...COLUMNS.map((column) => make("span", column, texts[column] || "")));

  for (const child of element.children) child.setAttribute("role", "gridcell");
  element.id = `row-${index}`;
  element.title = row.description;
  element.style.top = `${index * rowHeight()}px`;
  element.setAttribute("role", "row");
  element.setAttribute("aria-rowindex", index + 2);
  element.addEventListener("click", () => select(index));
  cell(element, "value").addEventListener("dblclick", () => listener.onEdit());
  if (row.live) showLive(element, row);
  return element;
}

function draw() {
  const first = Math.max(0, Math.floor(grid.scrollTop / rowHeight()) - SPARE_ROWS);
  const end = Math.min(rows.length, first + Math.min(DRAWN_MAX, pageSize() + 2 * SPARE_ROWS + 2));

  for (const [index, element] of drawn) {
    if ((index < first || index >= end) && index !== selected) {
      element.remove();
      drawn.delete(index);
    }
  }
  for (let index = first; index < end; index++) {
    if (!drawn.has(index)) {
      drawn.set(index, makeElement(index));
      body.insertBefore(drawn.get(index), drawn.get(Math.min(...[...drawn.keys()].filter((other) => other > index))) || null);
    }
  }
  for (const [index, element] of drawn) element.setAttribute("aria-selected", index === selected);
}

function describeWriter(write) {
  if (!write) return "";
  return write.client ? `${write.client}, function ${write.function}` : write.source;
}

function describeValue({ value, state, unit }) {
  if (state) return formatValue(`${state} (${value})`);
  return formatValue(unit ? `${value} ${unit}` : value);
}

function showLive(element, { live, changedAt }) {
  // A formula writes only when its result changes, so a steady one would look dead.
  const age = live.last_write && !live.formula ? formatAge(live.last_write.age) : "";

  if (!element.classList.contains("editing")) {
    setText(cell(element, "value"), describeValue(live));
  }
  setText(cell(element, "raw"), (live.raw || "").replace(/(\S\S) (\S\S)/g, "$1$2"));
  setText(cell(element, "age"), live.stale ? `stale${age && ", "}${age}` : age);
  setText(cell(element, "writer"), describeWriter(live.last_write));
  element.classList.toggle("stale", live.stale);
  element.classList.toggle("changed", performance.now() - changedAt < CHANGED_MS);
}

export function select(index) {
  if (rows.length === 0 || Math.max(0, Math.min(rows.length - 1, index)) === selected) return;

  selected = Math.max(0, Math.min(rows.length - 1, index));
  listener.onSelect(rows[selected]);
  grid.scrollTop = Math.min(selected * rowHeight(), Math.max(grid.scrollTop, (selected + 1 - pageSize()) * rowHeight()));
  grid.setAttribute("aria-activedescendant", `row-${selected}`);
  draw();
}

// Returns how many of them it has room for. The row with `id` stays selected.
export function setRows(all, id, keepsScroll) {
  const scrollTop = grid.scrollTop;

  rows = all.slice(0, HEIGHT_MAX / rowHeight());
  selected = -1;
  drawn.clear();
  body.replaceChildren();
  body.style.height = `${(rows.length + 2) * rowHeight()}px`; // with room for an error under the last
  grid.setAttribute("aria-rowcount", rows.length + 1);
  grid.removeAttribute("aria-activedescendant");

  const index = rows.findIndex((row) => row.id === id);
  if (index >= 0) select(index);
  else listener.onSelect(null);
  if (keepsScroll) grid.scrollTop = scrollTop;
  draw();
  return rows.length;
}

export const drawnRows = () => [...drawn.keys()].map((index) => rows[index]);
export const selectedValueCell = () => cell(drawn.get(selected), "value");

export function refresh() {
  for (const [index, element] of drawn) {
    if (rows[index].live) showLive(element, rows[index]);
  }
}

function onKey(event) {
  const steps = { ArrowDown: 1, ArrowUp: -1, PageDown: pageSize(), PageUp: -pageSize(), End: rows.length, Home: -rows.length };

  if (event.target !== grid) return;
  if (event.key in steps) select(selected + steps[event.key]);
  else if (event.key === "Enter" && selected >= 0) listener.onEdit();
  else return;
  event.preventDefault();
}

// `to` has onSelect(row) and onEdit().
export function start(to) {
  listener = to;
  grid.addEventListener("scroll", draw);
  grid.addEventListener("keydown", onKey);
  new ResizeObserver(draw).observe(grid);
}
