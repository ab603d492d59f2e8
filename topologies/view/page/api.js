// The server's requests, and the shapes of its answers.

/**
 * @typedef {object} Node
 * @property {string} name
 * @property {string} kind
 * @property {?string} label
 * @property {?string} address
 * @property {?string} address6
 * @property {?number} as
 * @property {?string} machine
 * @property {number} x
 * @property {number} y
 * @property {string} state "running", "silent" or "dead"
 */
/**
 * @typedef {object} Port The latest sample of an interface.
 * @property {string} name
 * @property {number} metric
 * @property {boolean} running
 * @property {boolean} cut
 * @property {number} bps
 * @property {number} drops a second
 * @property {?string} rate
 * @property {number} delay_ms
 * @property {number} loss
 * @property {{role: string, state: string, at_root: boolean}} [stp] if spanning tree runs on it
 */
/**
 * @typedef {{node: string, interface: string, address: ?string, address6: ?string,
 *   port?: Port}} End
 */
/** @typedef {{id: number, ends: End[], area: ?string}} Link */
/** @typedef {{lab: string, routing: string, nodes: Node[], links: Link[]}} Topology */
/** @typedef {{time: number, node: string, topic: string, text: string, count: number}} LabEvent */
/** @typedef {{time: number, speed: number}} Clock A virtual lab's. It is paused at speed 0. */
/**
 * @typedef {object} State What changed since the version that the page named.
 * @property {number} version
 * @property {number} revision counts the topologies that the lab has had
 * @property {boolean} running
 * @property {?Clock} clock
 * @property {{name: string, state: string, ports: Port[]}[]} nodes
 * @property {LabEvent[]} events
 */

const TOKEN = new URLSearchParams(location.search).get("token");
const PATIENCE_MS = 60000;
const REST_MAX_MS = 3000;

/**
 * @param {"GET" | "POST"} method
 * @param {string} action
 * @param {Record<string, string | number>} values
 * @returns {Promise<any>}
 */
export async function request(method, action, values = {}) {
  const query = new URLSearchParams(Object.entries(values).map(([k, v]) => [k, String(v)]));
  const abort = new AbortController();
  const timer = setTimeout(() => abort.abort(), PATIENCE_MS);
  try {
    const response = await fetch(`/api/${action}?${query}`, {
      method, headers: {Authorization: `Bearer ${TOKEN}`}, signal: abort.signal,
    });
    const body = await response.json();
    if (!response.ok) throw new Error(body.error);
    return body;
  } finally {
    clearTimeout(timer);
  }
}

/** @param {unknown} error */
export function reason(error) {
  const unreachable = error instanceof TypeError || error instanceof DOMException;
  return error instanceof Error && !unreachable ? error.message : "gtopo view does not answer";
}

/** Repeats a job, one run at a time, so that a slow node never piles up requests. */
export class Poller {
  /** @param {() => Promise<void>} job @param {number} period in milliseconds */
  constructor(job, period) {
    this.job = job;
    this.period = period;
    this.timer = 0;
    this.busy = false;
    this.again = false;
    this.stopped = false;
  }

  async now() {
    clearTimeout(this.timer);
    this.again = this.busy;
    if (this.busy || this.stopped) return;
    this.busy = true;
    const began = performance.now();
    try {
      if (!document.hidden) await this.job();
    } finally {
      this.busy = false;
      // A job that costs the lab much is repeated less often.
      const rest = Math.min(REST_MAX_MS, 2 * (performance.now() - began));
      this.timer = setTimeout(() => this.now(), Math.max(rest, this.again ? 0 : this.period));
    }
  }

  stop() {
    this.stopped = true;
  }
}
