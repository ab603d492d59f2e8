// The drawing of the network. Symbols and text keep a readable size at any zoom, so everything is
// placed in screen coordinates, and a label is shown only where there is room for it.

import {Camera} from "./camera.js";
import {set, svg} from "./dom.js";
import {bitRate, duration, rounded} from "./format.js";
import {symbol} from "./shapes.js";

/** @typedef {import("./api.js").Node} Node */
/** @typedef {import("./api.js").Link} Link */
/** @typedef {import("./camera.js").Point} Point */
/** @typedef {{links: number[], nodes: string[], ends: string[], stop: ?string}} Highlight */

/** Hellos and other chatter stay below this rate. */
const BUSY_BPS = 50e3;
const LABEL_LENGTH_MAX = 28;
const DEFAULT_METRIC = 10;
/** Pixels to a typical link. */
const READABLE_SCALE = 80;
const CELL = 6;
/** The golden angle, which keeps any number of colours far apart. */
const HUE_STEP = 137.5;

/** Which parts of the screen are taken, in coarse cells. */
class Room {
  constructor() {
    /** @type {Set<number>} */
    this.taken = new Set();
  }

  /**
   * Takes a box if it is free, or if forced.
   * @param {Point} centre @param {number} width @param {number} height
   */
  claim(centre, width, height, forced = false) {
    const cells = [];
    for (let x = Math.round((centre.x - width / 2) / CELL); x * CELL < centre.x + width / 2; x++) {
      const top = Math.round((centre.y - height / 2) / CELL);
      for (let y = top; (y + 0.5) * CELL < centre.y + height / 2; y++) cells.push(x * 65536 + y);
    }
    if (!forced && cells.some(cell => this.taken.has(cell))) return false;
    cells.forEach(cell => this.taken.add(cell));
    return true;
  }
}

/**
 * The ends of a working link that spanning tree keeps from forwarding.
 * @param {Link} link
 */
function blockedEnds(link) {
  return link.ends.filter(({port}) =>
    port && port.running && port.stp && port.stp.state !== "forwarding");
}

/**
 * What is worth writing on a link.
 * @param {Link} link @param {number} bps @param {boolean} withArea
 */
function linkNote(link, bps, withArea) {
  const port = link.ends[0].port;
  return [
    ...blockedEnds(link).map(end => `blocked at ${end.node}`),
    withArea && link.area && `area ${link.area}`,
    port && port.metric !== DEFAULT_METRIC && `metric ${port.metric}`,
    bps >= BUSY_BPS ? bitRate(bps) : port && port.rate && `≤ ${port.rate}`,
    port && port.delay_ms > 0 && duration(port.delay_ms),
    port && port.loss > 0 && `${rounded(port.loss * 100)}% loss`,
  ].filter(Boolean).join(" · ");
}

export class NetworkMap {
  /**
   * @param {HTMLElement} surface @param {import("./lab.js").Lab} lab
   * @param {(picked: Node | Link | null, second: boolean) => void} pick
   */
  constructor(surface, lab, pick) {
    this.surface = surface;
    this.lab = lab;
    this.pending = false;
    /** @type {Node | Link | null} */
    this.selected = null;
    /** @type {Highlight} */
    this.path = {links: [], nodes: [], ends: [], stop: null};
    this.camera = new Camera(surface, lab.nodes, () => this.redraw());
    this.areas = [...new Set(lab.links.map(link => link.area).filter(Boolean))].sort();
    this.links = lab.links.map(link => this.linkView(link));
    this.nodes = lab.nodes.map(node => ({
      node,
      group: svg("g", {"data-node": node.name}, svg("title", {}, node.label || node.name),
        svg("circle", {class: "ring", r: 1.4}), ...symbol(node.kind)),
      text: svg("text", {}, this.nameOf(node)),
    }));
    this.colourSystems();
    const views = [...this.links, ...this.nodes];
    surface.append(...views.map(view => view.group), ...views.map(view => view.text));
    surface.addEventListener("click", event => {
      const group = /** @type {Element} */ (event.target).closest("g");
      const view = views.find(candidate => candidate.group === group);
      const picked = view && ("node" in view ? view.node : view.link);
      if (!this.camera.dragged) pick(picked || null, event.shiftKey);
    });
  }

  /** Puts a disc behind each node that is in an autonomous system, in that system's colour. */
  colourSystems() {
    /** @type {Map<number, number>} */
    const places = new Map();
    for (const {node, group} of this.nodes) {
      if (!node.as) continue;
      if (!places.has(node.as)) places.set(node.as, places.size);
      const disc = svg("circle", {"class": "system", "r": 1.75, "data-as": node.as},
        svg("title", {}, `${node.label || node.name}, AS ${node.as}`));
      disc.style.setProperty("--hue", String(Number(places.get(node.as)) * HUE_STEP + 30));
      group.insertBefore(disc, group.querySelector(".ring"));
    }
  }

  /** @param {Link} link */
  linkView(link) {
    const [a, b] = link.ends.map(end => end.node).sort();
    const parallel = this.lab.linksOf(a).filter(other => other.ends.some(end => end.node === b));
    const paths = [svg("path", {class: "halo"}), svg("path", {class: "line"})];
    if (link.area && this.areas.length > 1) {
      paths.unshift(svg("path", {"class": "area", "data-area": link.area}));
      paths[0].style.setProperty("--hue", String(this.areas.indexOf(link.area) * HUE_STEP + 210));
    }
    return {
      link, paths,
      a: this.lab.node(a),
      b: this.lab.node(b),
      bend: parallel.indexOf(link) - (parallel.length - 1) / 2,
      middle: {x: 0, y: 0},
      length: 0,
      group: svg("g", {"data-link": link.id}, svg("title", {}, `${a} – ${b}`), ...paths),
      text: svg("text", {class: "note"}),
    };
  }

  /** @param {Node | Link | null} selected */
  select(selected) {
    this.selected = selected;
    this.redraw();
  }

  /** @param {Highlight} path */
  highlight(path) {
    this.path = path;
    this.redraw();
  }

  /**
   * Brings a node to the middle, near enough to read its neighbours.
   * @param {Node} node
   */
  reveal(node) {
    if (!this.camera.fitted || this.camera.scale < READABLE_SCALE)
      this.camera.centre(node, Math.max(this.camera.scale, READABLE_SCALE));
  }

  redraw() {
    if (this.pending) return;
    this.pending = true;
    requestAnimationFrame(() => {
      this.pending = false;
      // The server scales the layout so that a typical link is one unit long.
      const size = Math.max(3.5, Math.min(26, this.camera.scale * 0.125));
      const room = new Room();
      this.surface.style.setProperty("--size", size.toFixed(1));
      this.surface.classList.toggle("tiny", size < 8);
      this.drawLinks(size);
      this.drawNodes(size, room);
      this.drawNames(size, room);
      this.drawNotes(size, room);
    });
  }

  /** @param {number} size */
  drawLinks(size) {
    const onPath = new Set(this.path.links);
    for (const view of this.links) {
      const [a, b] = [this.camera.toScreen(view.a), this.camera.toScreen(view.b)];
      view.length = Math.hypot(b.x - a.x, b.y - a.y) || 1;
      const aside = view.bend * (size + 4) / view.length;
      const [dx, dy] = [(a.y - b.y) * aside, (b.x - a.x) * aside];
      view.middle = {x: (a.x + b.x) / 2 + dx, y: (a.y + b.y) / 2 + dy};
      const d = `M${a.x} ${a.y}Q${view.middle.x + dx} ${view.middle.y + dy} ${b.x} ${b.y}`;
      view.paths.forEach(path => update(path, "d", d));
      const {down, bps, drops} = this.lab.condition(view.link);
      update(view.group, "class", classes("link", {
        "blocked": blockedEnds(view.link).length > 0,
        down, "busy": bps >= BUSY_BPS, "dropping": drops > 0,
        "on-path": onPath.has(view.link.id), "selected": view.link === this.selected,
      }));
      const load = Math.max(0, Math.min(1, Math.log10(bps / BUSY_BPS) / 4));
      view.group.style.setProperty("--load", load.toFixed(1));
    }
  }

  /** @param {number} size @param {Room} room */
  drawNodes(size, room) {
    const onPath = new Set(this.path.nodes);
    for (const {node, group} of this.nodes) {
      const at = this.camera.toScreen(node);
      const radius = this.standsOut(node) ? Math.max(size, 7) : size;
      update(group, "transform", `translate(${at.x} ${at.y}) scale(${radius})`);
      update(group, "class", classes(`node ${node.kind} ${node.state}`, {
        "on-path": onPath.has(node.name), "end": this.path.ends.includes(node.name),
        "root": this.isRoot(node),
        "stop": this.path.stop === node.name, "selected": node === this.selected,
      }));
      if (this.inSight(at)) room.claim(at, size * 1.6, size * 1.6, true);
    }
  }

  /** @param {Node} node */
  isRoot(node) {
    return node.kind === "switch" && this.lab.linksOf(node.name).some(link => link.ends.some(
      ({node: name, port}) => name === node.name && port && port.stp && port.stp.at_root));
  }

  /** @param {Node} node */
  nameOf(node) {
    const name = [...node.label || node.name].slice(0, LABEL_LENGTH_MAX).join("");
    return this.isRoot(node) ? `${name} (root)` : name;
  }

  /** @param {Node} node */
  standsOut(node) {
    return node === this.selected || node.state !== "running" || node.name === this.path.stop ||
      this.path.ends.includes(node.name);
  }

  /** @param {Point} at */
  inSight(at) {
    return at.x > -50 && at.y > -50 && at.x < innerWidth && at.y < innerHeight;
  }

  /** @param {number} size @param {Room} room */
  drawNames(size, room) {
    const font = Math.round(Math.max(12, Math.min(18, 8 + size * 0.45)));
    const onPath = new Set(this.path.nodes);
    const rank = (/** @type {Node} */ node) => Number(this.standsOut(node)) * 1e6 +
      Number(onPath.has(node.name)) * 1e3 + this.lab.linksOf(node.name).length;
    for (const {node, text} of [...this.nodes].sort((a, b) => rank(b.node) - rank(a.node))) {
      const at = this.camera.toScreen(node);
      const strong = this.standsOut(node);
      if (text.textContent !== this.nameOf(node)) text.textContent = this.nameOf(node);
      const width = (text.textContent || "").length * font * (strong ? 0.7 : 0.6) + 6;
      const gap = (strong ? Math.max(size, 7) * 1.45 : size) + 3;
      const places = this.sides(node).map(([dx, dy]) =>
        ({x: at.x + dx * (gap + width / 2), y: at.y + dy * (gap + font / 2)}));
      // In a crowd, only nodes that matter are named.
      const wanted = this.inSight(at) && (size > 4.5 || rank(node) > 3);
      let place = wanted ? places.find(spot => room.claim(spot, width, font + 3)) : undefined;
      if (!place && strong && room.claim(places[0], width, font, true)) place = places[0];
      update(text, "display", place ? "inline" : "none");
      if (place) set(text, {...place, "font-size": font, "class": strong ? "strong" : ""});
    }
  }

  /**
   * The four sides of a node, those farthest from its links first.
   * @param {Node} node
   */
  sides(node) {
    const angles = this.lab.linksOf(node.name).flatMap(link => link.ends)
      .filter(end => end.node !== node.name).map(end => this.lab.node(end.node))
      .map(other => Math.atan2(other.y - node.y, other.x - node.x));
    const crowding = (/** @type {number[]} */ [dx, dy]) =>
      Math.max(0.6, ...angles.map(angle => Math.cos(angle) * dx + Math.sin(angle) * dy));
    return [[0, 1], [0, -1], [1, 0], [-1, 0]].sort((a, b) => crowding(a) - crowding(b));
  }

  /** @param {number} size @param {Room} room */
  drawNotes(size, room) {
    for (const {link, text, a, b, middle, length} of this.links) {
      const words = linkNote(link, this.lab.condition(link).bps, this.areas.length > 1);
      const width = words.length * 7.5;
      const across = Math.atan2(b.y - a.y, b.x - a.x) + (a.x < b.x ? -1 : 1) * Math.PI / 2;
      const [dx, dy] = [Math.cos(across), Math.sin(across)];
      const gap = Math.abs(dx) * width / 2 + Math.abs(dy) * 8 + size * 0.3 + 5;
      const wanted = words && length > Math.min(width + 40, 140) && this.inSight(middle);
      const places = [gap, -gap].map(by => ({x: middle.x + dx * by, y: middle.y + dy * by}));
      const place = wanted && places.find(spot => room.claim(spot, width, 14));
      update(text, "display", place ? "inline" : "none");
      if (!place) continue;
      text.textContent = words;
      set(text, place);
    }
  }
}

/**
 * Leaves an unchanged attribute alone, which spares the browser a repaint.
 * @param {Element} element @param {string} name @param {string} value
 */
function update(element, name, value) {
  if (element.getAttribute(name) !== value) element.setAttribute(name, value);
}

/** @param {string} always @param {Record<string, boolean>} flags */
function classes(always, flags) {
  return [always, ...Object.keys(flags).filter(name => flags[name])].join(" ");
}
