// Puts the page together, and keeps it in step with the lab.

import {Poller, reason, request} from "./api.js";
import {ZOOM_STEP} from "./camera.js";
import {ClockControls} from "./clock.js";
import {button, byId, field, html, svg} from "./dom.js";
import {counted} from "./format.js";
import {Lab} from "./lab.js";
import {LinkPanel} from "./link.js";
import {NetworkMap} from "./map.js";
import {NodePanel} from "./node.js";
import {PathPanel} from "./path.js";
import {symbol} from "./shapes.js";
import {Timeline} from "./timeline.js";

/** @typedef {import("./api.js").Node} Node */
/** @typedef {import("./api.js").Link} Link */

/** @type {Record<string, string>} */
const ROUTING = {
  isis: "IS-IS", ospf: "OSPF", rip: "RIP", static: "static routes", none: "no routing",
};

/** @param {string} text none hides the banner */
function announce(text, offline = false) {
  const banner = byId("banner");
  banner.hidden = !text;
  if (banner.textContent !== text) banner.textContent = text;
  document.body.classList.toggle("offline", offline);
}

/** @param {Node[]} nodes */
function troubles(nodes) {
  return [["dead", "Not running"], ["silent", "Not answering"]].flatMap(([state, words]) => {
    const names = nodes.filter(node => node.state === state).map(node => node.name);
    const more = names.length > 3 ? ` and ${names.length - 3} more` : "";
    return names.length ? [`${words}: ${names.slice(0, 3).join(", ")}${more}.`] : [];
  }).join(" ");
}

function offerThemes() {
  const system = matchMedia("(prefers-color-scheme: dark)");
  const root = document.documentElement;
  const apply = (/** @type {boolean} */ dark) => {
    root.dataset.theme = dark ? "dark" : "light";
    byId("theme").textContent = dark ? "Light" : "Dark";
  };
  apply(system.matches);
  system.addEventListener("change", () => apply(system.matches));
  byId("theme").addEventListener("click", () => apply(root.dataset.theme !== "dark"));
}

/** @param {Lab} lab */
function introduce(lab) {
  document.title = `${lab.name} · gtopo`;
  byId("lab").textContent = lab.name;
  byId("summary").textContent = [counted(lab.nodes.length, "node"),
    counted(lab.links.length, "link"), ROUTING[lab.routing]].join(" · ");
  byId("names").append(...lab.nodes.map(node => html("option", {value: node.name})));
  byId("legend").prepend(...[...new Set(lab.nodes.map(node => node.kind))].map(kind =>
    html("li", {class: kind},
      svg("svg", {viewBox: "-1.2 -1.2 2.4 2.4", width: 20, height: 20}, ...symbol(kind)), kind)));
}

class Page {
  /** @param {Lab} lab */
  constructor(lab) {
    this.lab = lab;
    this.version = 0;
    /** @type {?number} */
    this.revision = null;
    /** @type {NodePanel | LinkPanel | null} */
    this.panel = null;
    this.map = new NetworkMap(byId("map"), lab, (picked, second) => this.pick(picked, second));
    this.path = new PathPanel(lab, this.map);
    this.timeline = new Timeline(byId("timeline"));
    this.poller = new Poller(() => this.load(), 500);
    this.clock = new ClockControls(() => this.poller.now());
    byId("zoom-in").addEventListener("click", () => this.map.camera.zoom(ZOOM_STEP));
    byId("zoom-out").addEventListener("click", () => this.map.camera.zoom(1 / ZOOM_STEP));
    byId("zoom-fit").addEventListener("click", () => this.map.camera.fit());
    byId("search").addEventListener("change", () => this.search());
    addEventListener("keydown", event => this.press(event));
  }

  async load() {
    /** @type {import("./api.js").State} */
    let state;
    try {
      state = await request("GET", "state", {since: this.version});
    } catch (error) {
      announce(`${reason(error)}.`, true);
      return;
    }
    this.revision = this.revision ?? state.revision;
    if (state.revision !== this.revision) {
      location.reload();
      return;
    }
    this.version = state.version;
    this.clock.show(state.clock);
    this.timeline.virtual = Boolean(state.clock);
    state.nodes.forEach(sample => this.lab.record(sample));
    state.events.forEach(event => this.timeline.add(event));
    announce(state.running ? troubles(this.lab.nodes) : "The lab is down.", !state.running);
    if (state.nodes.length) this.map.redraw();
    if (state.events.length) this.path.poller.now();
    if (this.panel instanceof LinkPanel) this.panel.update();
  }

  /** @param {Node | Link | null} picked @param {boolean} second whether Shift was held */
  pick(picked, second) {
    if (!second || !picked || "ends" in picked) {
      this.select(picked);
      return;
    }
    const first = this.map.selected;
    if (first && "kind" in first) this.path.choose("from", first);
    this.path.choose(field("from").value ? "to" : "from", picked);
  }

  /** @param {Node | Link | null} picked */
  select(picked) {
    if (this.panel instanceof NodePanel) this.panel.close();
    this.map.select(picked);
    this.panel = picked && this.panelFor(picked);
    const inspector = byId("inspector");
    inspector.hidden = !this.panel;
    if (!this.panel) return;
    const close = button("✕", () => this.select(null), {"class": "plain", "aria-label": "Close"});
    inspector.replaceChildren(html("div", {}, html("hgroup", {class: "row"},
      html("h2", {}, this.panel.title), close)), ...this.panel.elements);
    inspector.focus();
  }

  /** @param {Node | Link} picked */
  panelFor(picked) {
    if ("ends" in picked) return new LinkPanel(this.lab, picked, () => this.poller.now());
    return new NodePanel(this.lab, picked, {
      select: link => this.select(link),
      from: () => this.path.choose("from", picked),
      to: () => this.path.choose("to", picked),
    });
  }

  search() {
    const input = field("search");
    const node = this.lab.find(input.value);
    input.setAttribute("aria-invalid", String(Boolean(input.value) && !node));
    if (!node) return;
    input.value = "";
    this.select(node);
    this.map.reveal(node);
  }

  /** @param {KeyboardEvent} event */
  press(event) {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (event.key === "Escape") {
      this.select(null);
      byId("map").focus();
    } else if (event.target instanceof HTMLInputElement ||
               event.target instanceof HTMLSelectElement) {
      return;
    } else if (event.key === "/") {
      event.preventDefault();
      byId("search").focus();
    } else if (this.map.camera.press(event.key)) {
      event.preventDefault();
    }
  }
}

offerThemes();
request("GET", "topology").then(topology => {
  const lab = new Lab(topology);
  introduce(lab);
  new Page(lab).poller.now();
}, error => announce(`${reason(error)}.`, true));
