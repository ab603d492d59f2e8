// The list of events, newest first. A burst of route changes folds into one entry.

import {html} from "./dom.js";
import {counted, labTime} from "./format.js";

/** @typedef {import("./api.js").LabEvent} LabEvent */

const ENTRIES_MAX = 200;
const BURST_LINES_MAX = 100;
const BURST_GAP_S = 5;

/** @param {LabEvent} event */
function sentence(event) {
  return [html("b", {}, event.node), ` ${event.text}`];
}

class Burst {
  constructor() {
    this.time = 0;
    this.changes = 0;
    this.nodes = new Set();
    this.summary = html("summary");
    this.lines = html("ul");
    this.element = html("details", {}, this.summary, this.lines);
  }

  /** @param {LabEvent} event */
  add(event) {
    this.time = event.time;
    this.changes += event.count;
    this.nodes.add(event.node);
    this.summary.textContent =
      `${counted(this.changes, "route change")} on ${counted(this.nodes.size, "node")}`;
    if (this.lines.childElementCount < BURST_LINES_MAX)
      this.lines.append(html("li", {}, ...sentence(event)));
  }
}

export class Timeline {
  /** @param {HTMLElement} list */
  constructor(list) {
    this.list = list;
    this.virtual = false;
    /** @type {?Burst} */
    this.burst = null;
  }

  /** @param {LabEvent} event */
  add(event) {
    if (event.topic !== "route") {
      if (event.topic === "link") this.burst = null;
      this.prepend(event, html("span", {}, ...sentence(event)));
      return;
    }
    if (!this.burst || event.time - this.burst.time > BURST_GAP_S) {
      this.burst = new Burst();
      this.prepend(event, this.burst.element);
    }
    this.burst.add(event);
    const entry = this.burst.element.parentElement;
    if (entry && entry !== this.list.firstElementChild) this.list.prepend(entry);
  }

  /** @param {LabEvent} event @param {Element} content */
  prepend(event, content) {
    const time = this.virtual ? labTime(event.time, 3) :
      new Date(event.time * 1000).toLocaleTimeString("en-GB");
    this.list.prepend(html("li", {class: event.topic}, html("time", {}, time), content));
    if (this.list.childElementCount > ENTRIES_MAX) this.list.children[ENTRIES_MAX].remove();
  }
}
