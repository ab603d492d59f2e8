// The path between two nodes: its branches on the map, the answer of `why`, ping and traceroute.

import {Poller, reason, request} from "./api.js";
import {byId, field, html, note, refresh, table} from "./dom.js";
import {counted, duration} from "./format.js";

/** @typedef {import("./api.js").Node} Node */

const HINT = "Click a node, then Shift-click another.";

export class PathPanel {
  /** @param {import("./lab.js").Lab} lab @param {import("./map.js").NetworkMap} map */
  constructor(lab, map) {
    this.lab = lab;
    this.map = map;
    /** @type {?{from: string, to: string, family: string}} */
    this.pair = null;
    this.poller = new Poller(() => this.load(), 2000);
    this.verdict = html("div");
    this.hops = html("div");
    this.details = html("details", {}, html("summary", {}, "Hop by hop"), this.hops);
    byId("path").append(this.verdict, this.details);
    byId("path-form").addEventListener("submit", event => {
      event.preventDefault();
      this.start();
    });
    byId("path-clear").addEventListener("click", () => {
      field("from").value = field("to").value = "";
      this.start();
    });
    byId("family").hidden = !lab.nodes.some(node => node.address6);
    byId("ipv6").addEventListener("change", () => this.start());
    byId("ping").addEventListener("click", () => this.probe("ping"));
    byId("traceroute").addEventListener("click", () => this.probe("traceroute"));
    this.start();
  }

  /** @param {"from" | "to"} end @param {Node} node */
  choose(end, node) {
    field(end).value = node.name;
    this.start();
  }

  start() {
    const [from, to] = [field("from"), field("to")].map(input => {
      const node = this.lab.find(input.value);
      input.setAttribute("aria-invalid", String(Boolean(input.value) && !node));
      if (node) input.value = node.name;
      return node && node.name;
    });
    const family = field("ipv6").checked ? "ipv6" : "ipv4";
    this.pair = from && to ? {from, to, family} : null;
    this.map.highlight({links: [], nodes: [], ends: [from || "", to || ""], stop: null});
    byId("path-actions").hidden = !this.pair;
    this.details.hidden = true;
    refresh(byId("probe"));
    refresh(this.verdict, note(this.pair ? "Asking each node on the way…" : HINT));
    this.poller.now();
  }

  async load() {
    const pair = this.pair;
    if (!pair) return;
    const ends = [pair.from, pair.to];
    const reply = await request("GET", "path", pair).catch(error => ({error: reason(error)}));
    if (pair !== this.pair) return;
    this.details.hidden = Boolean(reply.error);
    if (reply.error) {
      this.map.highlight({links: [], nodes: [], ends, stop: null});
      refresh(this.verdict, note(reply.error, "verdict bad"));
      return;
    }
    const {why, links} = reply;
    const nodes = this.lab.links.filter(link => links.includes(link.id))
      .flatMap(link => link.ends.map(end => end.node));
    this.map.highlight({links, nodes, ends, stop: why.node});
    refresh(this.verdict, note(why.summary, why.reachable ? "verdict good" : "verdict bad"));
    refresh(this.hops, ...["there", "back"].filter(way => why[way].length).flatMap(way => [
      html("h3", {}, way === "there" ? "There" : "Back"),
      table(["Node", "Out", "Route", "Queue", "Filter"], why[way].map((/** @type {any} */ hop) =>
        [hop.node, hop.out, hop.route, hop.queue, hop.filter]))]));
  }

  /** @param {"ping" | "traceroute"} kind */
  async probe(kind) {
    const pair = this.pair;
    if (!pair) return;
    const buttons = [field("ping"), field("traceroute")];
    buttons.forEach(each => each.disabled = true);
    refresh(byId("probe"), note(`Running ${kind}…`));
    const content = await request("POST", kind, pair).then(
      reply => kind === "ping" ? pingResult(reply) : this.traceResult(reply),
      error => note(reason(error), "bad"));
    buttons.forEach(each => each.disabled = false);
    if (pair === this.pair) refresh(byId("probe"), content);
  }

  /** @param {{hops: {ttl: number, address: ?string, rtt_ms: number}[]}} reply */
  traceResult(reply) {
    return table(["TTL", "Node", "Address", "Time"], reply.hops.map(hop => {
      const node = this.lab.byAddress.get(hop.address || "");
      return [hop.ttl, node && node.name, hop.address || "*", hop.address && duration(hop.rtt_ms)];
    }));
  }
}

/** @param {{sent: number, received: number, rtt_ms: {avg: number}}} reply */
function pingResult(reply) {
  const time = reply.received ? `, in ${duration(reply.rtt_ms.avg)} on average` : "";
  return note(`${reply.received} of ${counted(reply.sent, "ping")} answered${time}.`,
    reply.received === reply.sent ? "good" : "bad");
}
