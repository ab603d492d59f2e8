// The controls of a virtual lab's clock: run or pause, step, and speed.

import {reason, request} from "./api.js";
import {byId, field} from "./dom.js";
import {labTime} from "./format.js";

export class ClockControls {
  /** @param {() => void} changed called when the clock may have moved */
  constructor(changed) {
    this.changed = changed;
    this.speed = 0;
    byId("clock-run").addEventListener("click",
      () => this.order({speed: this.speed ? 0 : field("clock-speed").value}));
    byId("clock-speed").addEventListener("change",
      () => this.speed && this.order({speed: field("clock-speed").value}));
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
    // The speed may have been chosen before this page was loaded, or on another.
    const offered = byId("clock-speed").querySelector(`[value="${clock.speed}"]`);
    if (offered && clock.speed !== this.speed) field("clock-speed").value = String(clock.speed);
    this.speed = clock.speed;
    byId("clock-time").textContent = labTime(clock.time, 6);
    byId("clock-run").textContent = this.speed ? "Pause" : "Run";
  }
}
