// The page's model of the lab: the topology, and the latest sample of each node and link.

/** @typedef {import("./api.js").Node} Node */
/** @typedef {import("./api.js").Link} Link */

export class Lab {
  /** @param {import("./api.js").Topology} topology */
  constructor(topology) {
    this.name = topology.lab;
    this.routing = topology.routing;
    this.nodes = topology.nodes;
    this.links = topology.links;
    this.byName = new Map(this.nodes.map(node => [node.name, node]));
    /** @type {Map<string, Node>} */
    this.byAddress = new Map();
    /** @type {Map<string, Link[]>} */
    this.linksByNode = new Map(this.nodes.map(node => [node.name, []]));
    for (const node of this.nodes) {
      node.state = "running";
      for (const address of [node.address, node.address6]) {
        if (address) this.byAddress.set(address, node);
      }
    }
    for (const link of this.links) {
      for (const end of link.ends) {
        this.linksOf(end.node).push(link);
        for (const address of [end.address, end.address6]) {
          if (address) this.byAddress.set(address.split("/")[0], this.node(end.node));
        }
      }
    }
  }

  /** @param {string} name */
  node(name) {
    return /** @type {Node} */ (this.byName.get(name));
  }

  /** @param {string} name */
  linksOf(name) {
    return this.linksByNode.get(name) || [];
  }

  /**
   * The node with this name or address, else the first whose name or label holds the text.
   * @param {string} text
   */
  find(text) {
    const wanted = text.trim().toLowerCase();
    if (!wanted) return undefined;
    return this.byName.get(text.trim()) || this.byAddress.get(wanted) ||
      this.nodes.find(node => node.name.toLowerCase() === wanted) ||
      this.nodes.find(node => `${node.name}\n${node.label || ""}`.toLowerCase().includes(wanted));
  }

  /** @param {import("./api.js").State["nodes"][number]} sample */
  record(sample) {
    const node = this.node(sample.name);
    node.state = sample.state;
    for (const end of this.linksOf(node.name).flatMap(link => link.ends)) {
      if (end.node === node.name) end.port = sample.ports.find(p => p.name === end.interface);
    }
    return node;
  }

  /**
   * Both directions of a link taken together.
   * @param {Link} link
   */
  condition(link) {
    const ports = link.ends.flatMap(end => end.port ? [end.port] : []);
    return {
      down: ports.some(port => !port.running) ||
        link.ends.some(end => this.node(end.node).state === "dead"),
      cut: ports.some(port => port.cut),
      bps: Math.max(0, ...ports.map(port => port.bps)),
      drops: ports.reduce((sum, port) => sum + port.drops, 0),
    };
  }
}
