// The symbol of each kind of node, drawn within the unit circle.

import {svg} from "./dom.js";

const SCREEN = "M-.8-.8h1.6q.2 0 .2.2v1q0 .2-.2.2h-.55v.15h.35v.25h-1.2v-.25h.35v-.15h-.55" +
  "q-.2 0-.2-.2v-1q0-.2.2-.2z";

/**
 * An outline, and the strokes on it.
 * @type {Record<string, [string, string]>}
 */
const SHAPES = {
  router: ["M-1 0a1 1 0 1 0 2 0a1 1 0 1 0-2 0z",
    "M-.6 0h1.2M0-.6v1.2M-.42-.18l-.18.18l.18.18M.42-.18l.18.18l-.18.18" +
    "M-.18-.42l.18-.18l.18.18M-.18.42l.18.18l.18-.18"],
  switch: ["M-.95-.62h1.9q.2 0 .2.2v.84q0 .2-.2.2h-1.9q-.2 0-.2-.2v-.84q0-.2.2-.2z",
    "M-.6-.2h1.2l-.2-.17M.6.2h-1.2l.2.17"],
  host: [SCREEN, "M-.65.3h1.3"],
  linux: ["M-.7-.9h1.4q.2 0 .2.2v1.4q0 .2-.2.2h-1.4q-.2 0-.2-.2v-1.4q0-.2.2-.2z",
    "M-.5-.35l.38.33l-.38.33M.08.36h.44"],
  nat: ["M-.6.7a.55.55 0 0 1-.12-1.08a.72.72 0 0 1 1.38-.05a.58.58 0 0 1-.06 1.13z",
    "M0 .4v-.7M-.25-.08l.25-.25l.25.25"],
};

/** @param {string} kind */
export function symbol(kind) {
  const [outline, strokes] = SHAPES[kind];
  return [svg("path", {class: "shape", d: outline}), svg("path", {class: "glyph", d: strokes})];
}
