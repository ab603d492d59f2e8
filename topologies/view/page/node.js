// The panel of one node. Only the open tab is asked for.

import {Poller, reason, request} from "./api.js";
import {button, html, note, refresh, table} from "./dom.js";
import {counted, nextHop} from "./format.js";
import {QueuePlots} from "./queues.js";

/** @typedef {import("./api.js").Node} Node */
/** @typedef {import("./api.js").Link} Link */

const TABS = ["Interfaces", "Routes", "ARP", "Neighbours", "Drops", "Queues"];
/**
 * A Linux host's neighbours are in its kernel, out of the view's reach.
 * @type {Record<string, string[]>}
 */
const TABS_BY_KIND = {
  switch: ["Interfaces", "MACs", "Drops", "Queues"],
  linux: ["Interfaces", "Routes", "Drops", "Queues"],
};
/** @type {Record<string, string>} The rows that IPv6 adds to a tab. */
const IPV6_PARTS = {Routes: "routes6", ARP: "nd"};
const ROUTES_SHOWN = 200;
const COLUMNS = ["hostname", "address", "mac", "vlan", "interface", "area", "state", "role",
  "routes"];

/**
 * Neighbours, ARP entries or MACs, with those of the columns that they have.
 * @param {Record<string, any>[]} rows
 */
function listing(rows) {
  const keys = COLUMNS.filter(key => key in (rows[0] || {}))
    .filter((key, _, all) => key !== "mac" || !all.includes("hostname"));
  return table(keys.map(key => ["mac", "vlan"].includes(key) ? key.toUpperCase() : key),
    rows.map(row => keys.map(key => row[key] === null ? null : String(row[key]))));
}

/** @param {object} reply @returns {any[]} */
function rowsOf(reply) {
  return Object.values(reply).find(Array.isArray) || [];
}

export class NodePanel {
  /**
   * @param {import("./lab.js").Lab} lab @param {Node} node
   * @param {{select: (link: Link) => void, from: () => void, to: () => void}} actions
   */
  constructor(lab, node, actions) {
    this.lab = lab;
    this.node = node;
    this.selectLink = actions.select;
    this.title = node.label || node.name;
    this.tab = TABS[0];
    this.plots = new QueuePlots();
    this.body = html("div", {id: "tab"});
    const tabs = TABS_BY_KIND[node.kind] ||
      [...TABS, ...node.as && node.kind !== "host" ? ["BGP"] : []];
    this.tabs = tabs.map(tab => button(tab, () => this.open(tab)));
    this.filter = html("input", {"placeholder": "Filter routes", "aria-label": "Filter routes"});
    this.filter.addEventListener("input", () => this.poller.now());
    this.poller = new Poller(() => this.load(), 1000);
    const facts = [node.kind, this.title !== node.name && node.name, node.address, node.address6,
      node.as && `AS ${node.as}`, node.machine && `on ${node.machine}`];
    const ends = [button("From here", actions.from), button("To here", actions.to)];
    this.elements = [
      html("div", {}, html("div", {class: "row"}, note(facts.filter(Boolean).join(" · ")),
        ...node.address || node.address6 ? ends : [])),
      html("nav", {class: "tabs"}, ...this.tabs), this.filter, this.body];
    this.open(this.tab);
  }

  /** @param {string} tab */
  open(tab) {
    this.tab = tab;
    this.tabs.forEach(each => each.setAttribute("aria-pressed", String(each.textContent === tab)));
    this.filter.hidden = tab !== "Routes";
    refresh(this.body, note("Asking…"));
    this.poller.now();
  }

  close() {
    this.poller.stop();
  }

  /** @param {string} part */
  ask(part) {
    return request("GET", "node", {name: this.node.name, part});
  }

  async load() {
    const tab = this.tab;
    let content;
    try {
      const reply = await this.ask(tab.toLowerCase());
      if (this.node.address6 && tab in IPV6_PARTS)
        rowsOf(reply).push(...rowsOf(await this.ask(IPV6_PARTS[tab])));
      content = this.render(tab, reply);
    } catch (error) {
      content = [note(reason(error), "verdict bad")];
    }
    if (tab === this.tab) refresh(this.body, ...content);
  }

  /** @param {string} tab @param {any} reply @returns {Element[]} */
  render(tab, reply) {
    switch (tab) {
      case "Interfaces": return [this.interfaces(reply.interfaces)];
      case "Routes": return this.routes(reply.routes);
      case "Queues": return this.plots.draw(reply.queues);
      case "BGP":
        return [table(["Neighbour", "AS", "State", "Prefixes"], reply.neighbors.map(
          (/** @type {any} */ each) => [each.address, each.as && String(each.as),
            each.trouble || each.state, String(each.prefixes)]))];
      case "Drops":
        return [table(["Reason", "Packets"], Object.entries(reply.drops).filter(row => row[1]))];
      default: return [listing(rowsOf(reply))];
    }
  }

  /** @param {any[]} interfaces */
  interfaces(interfaces) {
    return table(["Name", "Address", "State", "Link to"], interfaces.map(each => {
      const state = !each.up ? "down" : each.carrier ? "up" : "no carrier";
      const coloured = html("span", {class: state === "up" ? "good" : "bad"}, state);
      const addresses = this.node.address6 ? each.addresses.join("\n") : each.address;
      return [each.name, addresses, coloured, this.linkButton(each.name)];
    }));
  }

  /** @param {string} name of an interface */
  linkButton(name) {
    for (const link of this.lab.linksOf(this.node.name)) {
      const side = link.ends.findIndex(e => e.node === this.node.name && e.interface === name);
      if (side >= 0)
        return button(link.ends[1 - side].node, () => this.selectLink(link), {class: "plain"});
    }
    return null;
  }

  /** @param {any[]} routes */
  routes(routes) {
    const wanted = this.filter.value.trim().toLowerCase();
    const rows = routes.map(route => {
      const owner = route.prefix.endsWith(route.prefix.includes(":") ? "/128" : "/32") &&
        this.lab.byAddress.get(route.prefix.split("/")[0]);
      const backup = route.backup ? [`backup ${nextHop(route.backup)}`] : [];
      return [`${route.prefix}\n${route.source}${owner ? ` · ${owner.name}` : ""}`,
        String(route.metric), [...route.nexthops.map(nextHop), ...backup].join("\n")];
    }).filter(row => row.join(" ").toLowerCase().includes(wanted));
    const shown = rows.length > ROUTES_SHOWN ? `The first ${ROUTES_SHOWN} of ` : "";
    return [table(["Prefix", "Metric", "Next hops"], rows.slice(0, ROUTES_SHOWN)),
      note(shown + counted(rows.length, "route"))];
  }
}
