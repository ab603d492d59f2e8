// Plots of the recent past of each queue of one node.

import {html, svg} from "./dom.js";
import {bitRate, counted, duration} from "./format.js";

const SAMPLES = 60;
const SAMPLES_AT_FIRST = 12;

/** @param {string} title @param {number[]} values @param {(value: number) => string} format */
function plot(title, values, format) {
  const peak = Math.max(...values);
  const first = Math.max(0, SAMPLES_AT_FIRST - values.length);
  const last = first + values.length - 1;
  const points = values.map((value, i) => `${first + i},${19.5 - 17 * value / (peak || 1)}`);
  return html("figure", {title: `peak ${format(peak)}`},
    html("figcaption", {}, title, html("b", {}, format(values[values.length - 1]))),
    svg("svg", {viewBox: `0 0 ${last} 20`, preserveAspectRatio: "none"},
      svg("polygon", {class: "area", points: `${first},20 ${points.join(" ")} ${last},20`}),
      svg("polyline", {class: "curve", points: points.join(" ")})));
}

export class QueuePlots {
  constructor() {
    /** @type {Map<string, {depth: number, bps: number, wait: number}[]>} */
    this.history = new Map();
  }

  /**
   * Takes one more sample.
   * @param {any[]} queues as `queue stats` gives them
   */
  draw(queues) {
    // Queues that have overflowed are the ones to look at.
    const sorted = [...queues].sort((a, b) => Math.sign(b.dropped) - Math.sign(a.dropped));
    return sorted.flatMap(queue => {
      const sample = {depth: queue.depth, bps: queue.throughput_bps, wait: queue.wait_ms.p50 || 0};
      const samples = [...this.history.get(queue.name) || [], sample].slice(-SAMPLES);
      this.history.set(queue.name, samples);
      return [
        html("h3", {}, queue.name, html("span", {class: "bad"},
          queue.dropped ? ` · ${counted(queue.dropped, "drop")}` : "")),
        html("div", {class: "plots"},
          plot("Depth", samples.map(each => each.depth), depth => counted(depth, "packet")),
          plot("Throughput", samples.map(each => each.bps), bitRate),
          plot("Median wait", samples.map(each => each.wait), duration)),
      ];
    });
  }
}
