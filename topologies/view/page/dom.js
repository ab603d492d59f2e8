// Building elements. Strings only ever become text nodes or attribute values, never markup.

/** @typedef {Element | string} Child */
/** @typedef {Record<string, string | number>} Attributes */

/** @param {Element} element @param {Attributes} attributes */
export function set(element, attributes) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag @param {Attributes} attributes @param {Child[]} children
 */
export function html(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  set(element, attributes);
  element.append(...children);
  return element;
}

/**
 * @template {keyof SVGElementTagNameMap} Tag
 * @param {Tag} tag @param {Attributes} attributes @param {Child[]} children
 */
export function svg(tag, attributes = {}, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  set(element, attributes);
  element.append(...children);
  return element;
}

/** @param {string} id */
export function byId(id) {
  return /** @type {HTMLElement} */ (document.getElementById(id));
}

/** @param {string} id */
export function field(id) {
  return /** @type {HTMLInputElement} */ (byId(id));
}

/** @param {string} text @param {() => void} action @param {Attributes} attributes */
export function button(text, action, attributes = {}) {
  const element = html("button", {type: "button", ...attributes}, text);
  element.addEventListener("click", action);
  return element;
}

/** @param {string} text @param {string} style */
export function note(text, style = "faint") {
  return html("p", {class: style}, text);
}

/** @param {string[]} headings @param {(Child | number | null | undefined)[][]} rows */
export function table(headings, rows) {
  if (rows.length === 0) return note("None.");
  const cells = rows.map(row => row.map(value =>
    html("td", {}, typeof value === "number" ? value.toLocaleString("en") : value || "–")));
  return html("div", {class: "scroll"}, html("table", {},
    html("tr", {}, ...headings.map(heading => html("th", {}, heading))),
    ...cells.map(row => html("tr", {}, ...row))));
}

/**
 * Replaces an element's content if it differs, keeping the reader's focus and place in a table.
 * @param {Element} parent @param {Element[]} children
 */
export function refresh(parent, ...children) {
  const same = parent.children.length === children.length &&
    children.every((child, i) => child.isEqualNode(parent.children[i]));
  if (same) return;
  const places = [...parent.querySelectorAll(".scroll")].map(e => [e.scrollLeft, e.scrollTop]);
  const focused = [...parent.querySelectorAll("button")].findIndex(e => e.matches(":focus"));
  parent.replaceChildren(...children);
  parent.querySelectorAll(".scroll").forEach((element, i) => {
    if (places[i]) element.scrollTo(places[i][0], places[i][1]);
  });
  const successor = parent.querySelectorAll("button")[focused];
  if (successor) successor.focus();
}
