// A device's points as rows: one for each element, and for a point with no name one for each cell.

const TABLE_ORDER = ["holding", "input", "coil", "discrete", "file", "variable"];

function describeType(point) {
  if (point.length) return `string(${point.length})`;
  if (point.bits > 1) return `bits ${point.bit}-${point.bit + point.bits - 1}`;
  return point.bit === undefined ? point.type : `bit ${point.bit}`;
}

function modiconAt(point, offset) {
  if (!point.modicon) return "";
  const number = point.address + offset + 1;
  return point.modicon[0] + String(number).padStart(number > 9999 ? 5 : 4, "0");
}

function makeRow(point, id, name, offset, cells, type) {
  const row = { id, name, cells, type, table: point.table, file: point.file };

  row.alone = point.alone;
  row.address = point.address + offset;
  row.modicon = modiconAt(point, offset);
  row.description = point.description || "";
  row.words = `${type} ${row.table} ${point.unit || ""} ${row.description} ${point.stale ? "stale" : ""} ${name}`.toLowerCase();
  return row;
}

function addCells(rows, point) {
  const isPlain = (point.type === "uint16" && !point.bits) || point.raw === undefined;

  for (let offset = 0; offset < point.cells; offset++) {
    const id = point.point.replace(/\d+(?=(:alone)?$)/, point.address + offset);
    if (rows.length === 0 || rows[rows.length - 1].id !== id) {
      rows.push(makeRow(point, id, "", offset, 1, isPlain ? point.type : `raw, of ${describeType(point)}`));
    }
  }
}

export function makeRows(points) {
  const rows = [];

  points.sort((a, b) => TABLE_ORDER.indexOf(a.table) - TABLE_ORDER.indexOf(b.table));
  for (const point of points) {
    const cells = point.cells / (point.count || 1);

    if (!point.name) addCells(rows, point);
    for (let i = 0; point.name && i < (point.count || 1); i++) {
      const index = point.count ? `[${i}]` : "";
      const row = makeRow(point, point.point + index, point.name + index, i * cells, cells, describeType(point));
      rows.push(Object.assign(row, { states: point.states }));
    }
  }
  return rows;
}

// A number finds the row that has that address, in either notation, and names that hold it.
export function searchRows(rows, text) {
  const words = text.toLowerCase().split(/\s+/).filter(Boolean);
  const isReference = (row, word) => row.modicon !== "" && (word === row.modicon ||
    word === row.modicon[0] + row.modicon.slice(1).padStart(5, "0"));
  const isAddress = (row, word) => word === String(Number(word)) && word >= row.address && word < row.address + row.cells;
  const matches = (row, word) => (/^\d+$/.test(word)
    ? isReference(row, word) || isAddress(row, word) || row.name.includes(word)
    : row.words.includes(word) || (/[.:]/.test(word) && row.id.toLowerCase().includes(word)));

  return rows.filter((row) => words.every((word) => matches(row, word)));
}
