// The points and lines that can be taken hold of, and the panel for the one that is chosen. The map's y runs down.
const DRAG_PX = 3, NUDGE_NM = 0.1;
let chosen = null, clickedAt = null, drag = null, nudges = Promise.resolve();
const keyOf = handle => `${handle.layer ?? "routes"} ${handle.points}`;
const targetOf = handle => ({ layer: handle.layer ?? null, points: handle.points });
const chosenHandle = () => shown?.handles.find(handle => keyOf(handle) === chosen);

function inPlane(event) {
  const { x, y } = placeOf(event);
  return [x, -y];
}

function drawHandles(handles) {
  const lineFirst = [...handles].sort((one, other) => other.points.length - one.points.length);
  byId("handles").replaceChildren(...lineFirst.map(handle => {
    const [[x, y], end] = handle.at, classes = [handle.held && "held", keyOf(handle) === chosen && "chosen"];
    const style = [!end && "pin", ...classes].filter(Boolean).join(" ");
    const mark = end ? drawn("path", { class: style, d: `M${x} ${-y}L${end[0]} ${-end[1]}` })
      : "layer" in handle ? drawn("rect", { class: style, x: -6, y: -6, width: 12, height: 12 })
      : drawn("circle", { class: style, r: 7 });
    const group = drawn("g", end ? {} : { transform: `translate(${x} ${-y})` }, mark);
    group.dataset.key = keyOf(handle);
    group.dataset.tip = JSON.stringify([handle.title + (handle.held ? ", locked" : ""), ...(end ? [] : [handle.place])]);
    for (const name of ["levels", "runway"]) if (name in handle) group.dataset[name] = handle[name];
    return group;
  }));
}

function drawSelection() {
  const handle = chosenHandle(), panel = byId("selection");
  for (const group of byId("handles").children) group.firstChild.classList.toggle("chosen", group.dataset.key === chosen);
  panel.hidden = !handle;
  if (!handle) return;
  panel.querySelector("h2").textContent = handle.title;
  for (const id of ["name", "place"]) {
    byId(id).value = handle[id] ?? "";
    byId(id).parentNode.hidden = !(id in handle);
  }
  byId("add").hidden = handle.points.length < 2;
  byId("remove").hidden = !handle.removable;
  byId("locks").replaceChildren(...handle.locks.map(({ label, locked, route }) => {
    const box = element("input", { type: "checkbox", checked: locked });
    box.addEventListener("change", () => editChosen({ edit: "lock", locked: box.checked, route: route ?? "" }));
    return element("label", {}, box, " ", label);
  }));
}

function editChosen(edit) {
  const handle = chosenHandle();
  return handle && change("edit", { ...targetOf(handle), ...edit });
}

async function addPoint() {
  const before = new Set(shown.handles.map(keyOf));
  const answer = await editChosen({ edit: "add", near: clickedAt });
  const added = answer?.handles.find(handle => handle.points.length === 1 && !before.has(keyOf(handle)));
  if (added) chosen = keyOf(added);
  drawSelection();
}

// One preview is asked for at a time, for wherever the pointer is by then. A place that is refused is passed over.
async function followDrag(own) {
  while (own.wanted && !own.isStale) {
    const to = own.wanted;
    own.wanted = null;
    const answer = await ask("preview", { ...own.target, edit: "move", to });
    if (answer) {
      own.reached = to;
      say("");
      drawPreview(answer);
    }
  }
  own.following = null;
}

byId("handles").addEventListener("pointerdown", event => {
  if (!event.isPrimary || event.button) return;
  document.activeElement.blur();  // what has been typed belongs to the point that was chosen before
  chosen = event.target.closest("[data-key]").dataset.key;
  clickedAt = inPlane(event);
  drawSelection();
  const handle = chosenHandle();
  if (handle?.points.length !== 1) return;
  event.stopPropagation();  // or the map would move
  const offset = handle.at[0].map((value, axis) => value - clickedAt[axis]);
  drag = { target: targetOf(handle), offset, from: [event.clientX, event.clientY] };
});
addEventListener("pointermove", event => {
  if (!drag || (!drag.started && Math.hypot(event.clientX - drag.from[0], event.clientY - drag.from[1]) < DRAG_PX)) return;
  if (!drag.started) map.setPointerCapture(event.pointerId);  // the handle under it is about to be drawn anew
  drag.started = true;
  map.classList.add("dragging");
  drag.wanted = inPlane(event).map((value, axis) => value + drag.offset[axis]);
  drag.following ??= followDrag(drag);
});
async function endDrag(keeps) {
  const own = drag;
  drag = null;
  if (!own?.started) return map.classList.remove("dragging");
  await own.following;
  const reason = byId("status").textContent;
  await (keeps && own.reached && !own.isStale ? change("edit", { ...own.target, edit: "move", to: own.reached }) : drawAll(shown));
  map.classList.remove("dragging");
  byId("tip").hidden = true;
  if (reason) say(reason, true);
}
addEventListener("pointerup", () => endDrag(true));
addEventListener("pointercancel", () => endDrag(false));

byId("handles").addEventListener("dblclick", () => chosenHandle()?.points.length === 2 && addPoint());
byId("add").addEventListener("click", addPoint);
byId("remove").addEventListener("click", () => editChosen({ edit: "remove" }));
byId("name").addEventListener("change", event => editChosen({ edit: "rename", name: event.target.value }));
byId("place").addEventListener("change", event => editChosen({ edit: "move", to: event.target.value }));
document.addEventListener("keydown", event => {
  const handle = chosenHandle();
  if (event.target.matches("input, select") || !handle) return;
  const way = event.shiftKey && { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] }[event.key];
  if (event.key === "Escape") {
    if (drag) return endDrag(false);
    chosen = null;
    drawSelection();
  } else if (handle.points.length === 1 && way) {
    event.preventDefault();
    event.stopPropagation();
    const nudged = () => chosenHandle()?.at[0].map((value, axis) => value + NUDGE_NM * way[axis]);
    nudges = nudges.then(() => editChosen({ edit: "move", to: nudged() }));  // each starts where the last ended
  } else if (handle.points.length === 1 && event.key === "Delete") {
    editChosen({ edit: "remove" });
  }
}, true);
