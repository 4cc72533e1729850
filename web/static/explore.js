// The page's controls, and the places for what web/explore computes and draws.

/**
 * @typedef {{name: string, label: string, usual: number, least: number, most: number, step: number}} Control
 * @typedef {{controls: Control[], error: string, settings: Record<string, number>, summary: string, cell: string,
 *   figures: {caption: string, svg: string}[], means: string[][], warnings: string[] | null}} View
 */

/** @param {string} name */
const part = (name) => /** @type {HTMLElement} */ (document.getElementById(`explore-${name}`));

/**
 * Makes an element. Strings among its children stay text.
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {object} properties
 * @param {(Node | string)[]} children
 */
function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

const worker = new Worker(new URL("worker.js", import.meta.url));
/** @type {Record<string, number>} */
let settings = {};
let query = location.search.slice(1);
/** @type {string | null} The query that the worker has. Changes made meanwhile become one. */
let asked = null;

function ask() {
  if (asked === null) {
    asked = query;
    part("view").setAttribute("aria-busy", "true");
    worker.postMessage(query);
  }
}

/** @param {Control} control */
function makeControl({ name, label, least, most, step }) {
  const value = settings[name];
  const isSwitch = most - least === 1 && step === 1;
  const shown = element("span", {}, isSwitch ? "" : String(value));
  const kind = isSwitch ? { type: "checkbox", checked: value === 1 } : { type: "range", min: least, max: most, step, value };
  const input = element("input", { name, ...kind });
  input.addEventListener("input", () => {
    settings[name] = Number(isSwitch ? input.checked : input.value);
    shown.textContent = isSwitch ? "" : input.value;
    query = new URLSearchParams(Object.entries(settings).map(([key, number]) => [key, String(number)])).toString();
    ask();
  });
  return element("label", { className: kind.type }, element("span", {}, label), shown, input);
}

/** @param {string} message */
function complain(message) {
  part("error").textContent = message;
  part("view").hidden = message !== "";
}

/** @param {View} view */
function show(view) {
  if (!part("controls").hasChildNodes()) {
    settings = view.settings ?? Object.fromEntries(view.controls.map(({ name, usual }) => [name, usual]));
    part("controls").append(...view.controls.map(makeControl));
  }
  complain(view.error && `Nothing is drawn, because ${view.error}. Move a control to go on.`);
  if (view.error) {
    return;
  }
  const figures = view.figures.map(({ caption, svg }) => {
    const image = element("img", { alt: caption, width: 460, height: 360, src: `data:image/svg+xml,${encodeURIComponent(svg)}` });
    return element("figure", {}, element("figcaption", { ariaHidden: "true" }, caption), image);
  });
  part("figures").replaceChildren(...figures);
  part("means").replaceChildren(...view.means.map((row) => element("tr", {}, ...row.map((text) => element("td", {}, text)))));
  part("warnings").replaceChildren(...(view.warnings ?? []).map((text) => element("li", {}, `Warning: ${text}.`)));
  part("summary").textContent = view.summary;
  part("cell").textContent = view.cell;
}

/** @param {string} cause */
function fail(cause) {
  part("loading").hidden = true;
  complain(`The library could not run: ${cause}. It needs a web server, and a browser from 2023 or later.`);
}

worker.onerror = (event) => {
  event.preventDefault();
  fail(event.message ?? "its worker did not load");
};
worker.onmessage = ({ data }) => {
  if (data.failure) {
    fail(data.failure);
  } else if (data.view) {
    const answered = asked;
    asked = null;
    part("loading").hidden = true;
    show(data.view);
    part("view").setAttribute("aria-busy", "false");
    if (query === answered) {
      history.replaceState(null, "", `${location.pathname}${query && "?"}${query}${location.hash}`);
    } else {
      ask();
    }
  } else if (data.total) {
    Object.assign(part("progress"), { max: data.total, value: data.loaded });
  }
};
ask();
