// Formats values, times, addresses and refusals for display.

// A client's string must not break the line, nor reorder the text around it.
export function visible(text) {
  return text.replace(/[\p{Cc}\u2028-\u202e\u2066-\u2069]/gu,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`);
}

export const formatValue = (value) => visible(String(value));
export const formatCount = (count) => count.toLocaleString("en");
export const counted = (count, noun) => `${formatCount(count)} ${noun}${count === 1 ? "" : "s"}`;
export const formatRate = (rate) => (rate < 10 ? rate.toFixed(1) : formatCount(Math.round(rate)));
export const formatTime = (time) => new Date(time).toLocaleTimeString("en-GB");
export const formatDuration = (seconds) => (seconds < 1 ? `${(seconds * 1000).toFixed(1)} ms` : `${seconds.toFixed(2)} s`);

export function formatAge(seconds) {
  if (seconds < 10) return `${seconds.toFixed(1)} s`;
  if (seconds < 120) return `${Math.floor(seconds)} s`;
  if (seconds < 7200) return `${Math.floor(seconds / 60)} min`;
  return seconds < 172800 ? `${Math.floor(seconds / 3600)} h` : `${Math.floor(seconds / 86400)} d`;
}

export function formatPlace({ table, file, address }, count) {
  if (address === undefined || Number.isNaN(address)) return table;

  const range = count > 1 ? `${address}-${address + count - 1}` : address;
  return `${table} ${file ? `${file}:` : ""}${range}`;
}

export function formatRefusal(refusal) {
  if (!refusal.exception) return refusal.reason;
  const code = refusal.exception.toString(16).toUpperCase().padStart(2, "0");
  return `Exception ${code}, ${refusal.exception_name}: ${refusal.reason}`;
}
