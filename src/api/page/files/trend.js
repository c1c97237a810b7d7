// The last minute of one point, as it was sampled.
import { byId } from "./dom.js";

const SPAN_MS = 60000;
const GAP_MS = 2000; // the line breaks where nothing was heard for this long
const MARGIN = { top: 8, right: 8, bottom: 20 };

const canvas = byId("trend");
let samples = [];

const label = (value) => String(Number(value.toPrecision(12)));

function drawAxes(context, box, marks, y) {
  const style = getComputedStyle(canvas);

  context.fillStyle = style.getPropertyValue("--quiet");
  context.textAlign = "right";
  for (const mark of marks) context.fillText(label(mark), box.left - 8, y(mark) + 4);
  context.fillText("now", box.right, box.bottom + 16);
  context.textAlign = "left";
  context.fillText("a minute ago", box.left, box.bottom + 16);
  context.fillStyle = style.getPropertyValue("--line");
  for (const mark of marks) context.fillRect(box.left, Math.round(y(mark)), box.right - box.left, 1);
}

function drawLine(context, x, y) {
  context.beginPath();
  samples.forEach((sample, i) => {
    const before = samples[i - 1];
    if (before && sample.time - before.time < GAP_MS) context.lineTo(x(sample.time), y(before.value));
    else context.moveTo(x(sample.time) - 1, y(sample.value));
    context.lineTo(x(sample.time), y(sample.value));
  });
  context.strokeStyle = getComputedStyle(canvas).color;
  context.lineWidth = 2;
  context.stroke();
}

function draw(now) {
  const context = canvas.getContext("2d");
  const values = samples.map((sample) => sample.value);
  const [low, high] = [Math.min(...values), Math.max(...values)];

  canvas.width = canvas.clientWidth * devicePixelRatio;
  canvas.height = canvas.clientHeight * devicePixelRatio;
  canvas.setAttribute("aria-label", values.length ? `Trend, from ${label(low)} to ${label(high)}` : "No trend");
  if (values.length === 0) return;

  context.scale(devicePixelRatio, devicePixelRatio);
  context.font = "12px system-ui, sans-serif";
  const marks = low < high ? [low, (low + high) / 2, high] : [low];
  const box = {
    left: 12 + Math.max(...marks.map((mark) => context.measureText(label(mark)).width)),
    right: canvas.clientWidth - MARGIN.right,
    bottom: canvas.clientHeight - MARGIN.bottom,
  };
  const x = (time) => box.right - ((now - time) / SPAN_MS) * (box.right - box.left);
  const y = (value) => box.bottom - (low < high ? (value - low) / (high - low) : 0.5) * (box.bottom - MARGIN.top);

  drawAxes(context, box, marks, y);
  drawLine(context, x, y);
}

export function clearTrend() {
  samples = [];
  draw(0);
}

// Text, NaN and a stale value leave a gap.
export function addSample(point) {
  const time = performance.now();
  const value = point.type === "string" || (point.stale && point.fallback === undefined) ? NaN : Number(point.value);

  samples = samples.filter((sample) => time - sample.time < SPAN_MS);
  if (Number.isFinite(value)) samples.push({ time, value });
  draw(time);
}
