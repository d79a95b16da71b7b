const map = document.getElementById("map");
const whole = map.getAttribute("viewBox").split(" ").map(Number);
const MOST_ZOOM = 200;
let view = whole;

function show(next) {
  view = next;
  map.setAttribute("viewBox", view.join(" "));
  const nmPerPx = 1 / map.getScreenCTM().a;
  map.style.setProperty("--nm-per-px", nmPerPx);
  map.classList.toggle("near", view[2] < whole[2] / 1.4);
  const scale = document.getElementById("scale"), length = roundLength(140 * nmPerPx);
  scale.style.width = length / nmPerPx + "px";
  scale.textContent = length + " NM";
  thinNames();
}

// A name that would cover a more important one waits until the map is zoomed in. Those of areas spare routes' points too.
const NAMES_IN_ORDER = [".sector text", "text.threshold", "text.entry", ".sid text", ":not(.restricted, .floor) > g > text", "text"];
function thinNames() {
  const names = [...new Set(NAMES_IN_ORDER.flatMap(kind => [...map.querySelectorAll(`#names ${kind}`)]))];
  const pins = [...map.querySelectorAll(".hotspot circle, .waypoint circle")].map(pin => pin.getBoundingClientRect());
  const boxes = names.map(name => name.getBoundingClientRect()), taken = [];
  names.forEach((name, number) => {
    const box = boxes[number];
    const covers = other => box.left < other.right && other.left < box.right && box.top < other.bottom && other.top < box.bottom;
    const hidden = taken.some(covers) || (name.closest(".restricted, .floor") !== null && pins.some(covers));
    name.style.visibility = hidden ? "hidden" : "";
    if (!hidden && box.width) taken.push(box);
  });
}

function zoom(factor, about = { x: view[0] + view[2] / 2, y: view[1] + view[3] / 2 }) {
  const [x, y, width, height] = view;
  const share = Math.min(Math.max(width / factor, whole[2] / MOST_ZOOM), 2 * whole[2]) / width;
  show([about.x + (x - about.x) * share, about.y + (y - about.y) * share, width * share, height * share]);
}

const move = (dx, dy) => show([view[0] + dx, view[1] + dy, view[2], view[3]]);
const placeOf = event => new DOMPoint(event.clientX, event.clientY).matrixTransform(map.getScreenCTM().inverse());

map.addEventListener("wheel", event => {
  event.preventDefault();
  zoom(Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : 0.002)), placeOf(event));
}, { passive: false });

let held = null;
map.addEventListener("pointerdown", event => { held = event.isPrimary && !event.button ? placeOf(event) : null; });
for (const ending of ["pointerup", "pointercancel"]) addEventListener(ending, () => { held = null; });
addEventListener("pointermove", event => {
  if (!held) return;
  const now = placeOf(event);
  move(held.x - now.x, held.y - now.y);
});

map.addEventListener("keydown", event => {
  const step = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] }[event.key];
  const factor = { "+": 1.5, "=": 1.5, "-": 1 / 1.5 }[event.key];
  if (event.ctrlKey || event.metaKey || !(step || factor)) return;
  event.preventDefault();
  if (step) move(step[0] * view[2] / 10, step[1] * view[3] / 10);
  else zoom(factor);
});

document.getElementById("zoom-in").addEventListener("click", () => zoom(1.5));
document.getElementById("zoom-out").addEventListener("click", () => zoom(1 / 1.5));
document.getElementById("zoom-all").addEventListener("click", () => show(whole));
new ResizeObserver(() => show(view)).observe(map);

function drawn(tag, attributes, ...children) {
  const element = document.createElementNS(map.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

// Show the layers that are switched on, and of the sectors those at the chosen level.
const level = document.getElementById("level"), switches = document.querySelectorAll(".switches input");
function showSwitched() {
  for (const box of switches) {
    for (const layer of map.querySelectorAll(`[data-layer=${box.value}]`)) layer.classList.toggle("off", !box.checked);
  }
  for (const part of level?.value ? map.querySelectorAll("[data-levels]") : []) {
    const [floor, ceiling] = part.dataset.levels.split(" ").map(Number);
    part.classList.toggle("off", Number(level.value) < floor || Number(level.value) >= ceiling);
  }
  thinNames();
}
for (const choice of [level, ...switches]) choice?.addEventListener("change", showSwitched);
showSwitched();
show(whole);
