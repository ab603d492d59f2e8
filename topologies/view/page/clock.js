// The controls of a virtual lab's clock: run or pause, step, and speed.

import {reason, request} from "./api.js";
import {byId, field} from "./dom.js";
import {labTime} from "./format.js";

export class ClockControls {
  /** @param {() => void} changed called when the clock may have moved */
  constructor(changed) {
    this.changed = changed;
    this.running = false;
    byId("clock-run").addEventListener("click",
      () => this.order({speed: this.running ? 0 : field("clock-speed").value}));
    byId("clock-speed").addEventListener("change",
      () => this.running && this.order({speed: field("clock-speed").value}));
    byId("clock-step").addEventListener("click",
      () => this.order({step: field("clock-stride").value}));
  }

  /** @param {Record<string, string | number>} values */
  async order(values) {
    try {
      this.show(await request("POST", "clock", values));
    } catch (error) {
      byId("clock-time").textContent = reason(error);
    }
    this.changed();
  }

  /** @param {?import("./api.js").Clock} clock none in a real lab */
  show(clock) {
    byId("clock").hidden = !clock;
    if (!clock) return;
    this.running = clock.speed > 0;
    byId("clock-time").textContent = labTime(clock.time, 6);
    byId("clock-run").textContent = this.running ? "Pause" : "Run";
  }
}
