// Numbers as people read them.

/**
 * Three significant digits.
 * @param {number} value
 */
export function rounded(value) {
  return String(Number(value.toPrecision(3)));
}

/** @param {number} bps */
export function bitRate(bps) {
  const step = Math.max(0, Math.min(3, Math.floor(Math.log10(bps) / 3)));
  return `${rounded(bps / 1000 ** step)} ${["", "k", "M", "G"][step]}bit/s`;
}

/** @param {number} ms */
export function duration(ms) {
  return ms > 0 && ms < 1 ? `${rounded(ms * 1000)} µs` : `${rounded(ms)} ms`;
}

/** @param {number} count @param {string} noun */
export function counted(count, noun) {
  return `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
}

/** @param {{gateway: ?string, interface: string}} hop */
export function nextHop(hop) {
  return hop.gateway ? `${hop.gateway} ${hop.interface}` : hop.interface;
}

/**
 * A virtual lab's age, as hours, minutes and seconds.
 * @param {number} seconds @param {number} decimals
 */
export function labTime(seconds, decimals) {
  const [whole, fraction] = seconds.toFixed(decimals).split(".");
  const [minutes, rest] = [Math.floor(Number(whole) / 60), Number(whole) % 60];
  const two = (/** @type {number} */ value) => String(value).padStart(2, "0");
  return `${Math.floor(minutes / 60)}:${two(minutes % 60)}:${two(rest)}.${fraction}`;
}
