// Plots of the last minute of each queue of one node.

import {html, svg} from "./dom.js";
import {bitRate, counted, duration} from "./format.js";

const SAMPLES = 60;

/** @param {string} title @param {number[]} values @param {(value: number) => string} format */
function plot(title, values, format) {
  const peak = Math.max(...values);
  const first = SAMPLES - values.length;
  const points = values.map((value, i) => `${first + i},${19.5 - 18 * value / (peak || 1)}`);
  return html("figure", {title: `peak ${format(peak)}`},
    html("figcaption", {}, title, html("b", {}, format(values[values.length - 1]))),
    svg("svg", {viewBox: `0 0 ${SAMPLES - 1} 20`, preserveAspectRatio: "none"},
      svg("polygon", {class: "area", points: `${first},20 ${points.join(" ")} ${SAMPLES},20`}),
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
    return queues.flatMap(queue => {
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
