// The chosen point's formulas, with the present value of each input, and why the point is stale.
import { get } from "./api.js";
import { byId, make, setText } from "./dom.js";
import { formatValue, visible } from "./format.js";

const KEYS = ["formula", "integrate", "valid_while"];
const INPUTS_MAX = 24; // their names must fit in one request
const ELEMENTS_SHOWN = 8;

let shownFor = null;

function describeInput(input) {
  const values = [].concat(input.state ?? input.value);
  const shown = values.slice(0, ELEMENTS_SHOWN).map(formatValue).join(", ") + (values.length > ELEMENTS_SHOWN ? ", ..." : "");
  const note = input.stale ? ("fallback" in input ? " (fallback)" : " (stale)") : "";

  return `${input.point} = ${input.count ? `[${shown}]` : shown}${input.unit ? ` ${formatValue(input.unit)}` : ""}${note}`;
}

// Changes only the lines that differ, which keeps a selection.
function setLines(list, lines) {
  while (list.children.length > lines.length) list.lastChild.remove();
  lines.forEach(([text, className], i) => {
    const item = list.children[i] || list.appendChild(make("li"));
    setText(item, text);
    item.className = className;
  });
}

export function clearFormula() {
  shownFor = null;
  setText(byId("detail-reason"), "");
  setLines(byId("detail-formula"), []);
}

// The point is asked for again beside its inputs, so that all are of one moment.
export async function showFormula(row) {
  const names = row.live.inputs || [];
  const query = [row.id, ...names.slice(0, INPUTS_MAX)].map((name) => `point=${encodeURIComponent(name)}`);

  shownFor = row;
  const [point, ...inputs] = names.length > 0 ? (await get(`v1/points?${query.join("&")}`)).points : [row.live];
  if (shownFor !== row) return;

  setText(byId("detail-reason"), visible(point.reason || ""));
  setLines(byId("detail-formula"), [
    ...KEYS.filter((key) => key in point).map((key) => [`${key}: ${visible(point[key].replace(/\s+/g, " "))}`, "text"]),
    ...inputs.map((input) => [describeInput(input), input.stale ? "warning" : ""]),
    ...(names.length > INPUTS_MAX ? [[`and ${names.length - INPUTS_MAX} more inputs`, ""]] : []),
  ]);
}
