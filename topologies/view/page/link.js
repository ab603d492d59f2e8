// The panel of one link: its traffic, and the controls that cut and impair it.

import {reason, request} from "./api.js";
import {button, html, note, refresh, table} from "./dom.js";
import {bitRate, rounded} from "./format.js";

export class LinkPanel {
  /**
   * @param {import("./lab.js").Lab} lab @param {import("./api.js").Link} link
   * @param {() => void} changed
   */
  constructor(lab, link, changed) {
    this.lab = lab;
    this.link = link;
    this.changed = changed;
    this.title = link.ends.map(end => end.node).join(" – ");
    this.facts = html("div");
    this.problem = html("div", {role: "alert"});
    this.toggle = button("", () => this.change({state: lab.condition(link).cut ? "up" : "down"}),
      {id: "cut"});
    this.inputs = ["rate", "delay", "loss"].map(name => html("input", {name, autocomplete: "off"}));
    const form = html("form", {class: "row settings"},
      ...this.inputs.map(input => html("label", {}, input.name, input)),
      html("button", {}, "Apply"));
    form.addEventListener("submit", event => {
      event.preventDefault();
      const edited = this.inputs.filter(input => input.value.trim());
      if (edited.length) this.change(Object.fromEntries(edited.map(e => [e.name, e.value.trim()])));
    });
    this.elements = [this.facts, form, this.problem, html("p", {}, this.toggle)];
    this.update();
  }

  update() {
    const {down, cut} = this.lab.condition(this.link);
    refresh(this.facts,
      note(cut ? "Cut" : down ? "No carrier" : "Up", down ? "bad" : "good"),
      ...this.link.area ? [html("p", {}, `OSPF area ${this.link.area}`)] : [],
      table(["End", "Address", "Metric", "Sending", "Drops/s"], this.link.ends.map(end => [
        `${end.node} ${end.interface}`, [end.address, end.address6].filter(Boolean).join(" "),
        end.port && end.port.metric,
        end.port && bitRate(end.port.bps), end.port && rounded(end.port.drops)])));
    this.toggle.textContent = cut ? "Restore the link" : "Cut the link";
    this.toggle.className = cut ? "" : "danger";
    const port = this.link.ends[0].port;
    if (!port) return;
    const settings = [port.rate || "none", `${rounded(port.delay_ms)}ms`,
      `${rounded(port.loss * 100)}%`];
    this.inputs.forEach((input, i) => input.setAttribute("placeholder", settings[i]));
  }

  /** @param {Record<string, string>} values */
  async change(values) {
    try {
      await request("POST", "link", {id: this.link.id, ...values});
      this.inputs.filter(input => input.name in values).forEach(input => input.value = "");
      refresh(this.problem);
    } catch (error) {
      refresh(this.problem, note(reason(error), "verdict bad"));
    }
    this.changed();
  }
}
