// The editor's page. It works out no figure: it sends each edit to the server, and draws what comes back.
const byId = id => document.getElementById(id);
let shown = null, revision = null, queue = Promise.resolve();

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function say(text, isBad = false) {
  Object.assign(byId("status"), { textContent: text, className: isBad ? "bad" : "" });
}

// Requests go one after another, so that answers cannot overtake each other. A refusal gives null.
function ask(action, edit = {}) {
  const configuration = Math.max(byId("configuration").selectedIndex, 0);
  queue = queue.then(async () => {
    const body = JSON.stringify({ configuration, revision, edit });
    try {
      const response = await fetch(action, { method: "POST", headers: { "Content-Type": "application/json" }, body });
      const answer = await response.json();
      revision = answer.revision ?? revision;
      if (!answer.refused) return answer;
      say(answer.refused, true);
      if (answer.present) {  // another tab has changed the design
        chosen = null;
        if (drag) drag.isStale = true;
        revision = answer.present.revision;
        drawAll(answer.present);
      }
    } catch {
      say("The editor has stopped. Your work is kept: run the same command again, and open the new address.", true);
    }
    return null;
  });
  return queue;
}

// After a refusal the page is drawn again as it was, with the reason left standing.
async function change(action, edit) {
  say(action === "save" ? "Saving" : "");
  const answer = await ask(action, edit);
  if (answer && action === "save") say(answer.messages.find(text => text.startsWith("Saved")));
  if (answer || shown) drawAll(answer || shown);
  return answer;
}

function drawAll(answer) {
  shown = answer;
  byId("drawn").innerHTML = answer.map;  // the server has escaped every name in it
  offer("configuration", answer.configurations.map(name => [name, name]));
  offer("runway", answer.runways.length > 1 ? [["", "All"], ...answer.runways.map(name => [name, name])] : []);
  offer("level", answer.floors.map(feet => [feet, `${feet.toLocaleString("en")} ft`]));
  byId("messages").replaceChildren(...answer.messages.map(textContent => element("p", { className: "note", textContent })));
  drawFields(answer.fields);
  drawFigures(answer);
  drawSelection();
  drawButtons();
  if (answer.searching) followSearch();
}

function drawPreview(answer) {
  const fresh = document.createElementNS(map.namespaceURI, "g");
  fresh.innerHTML = answer.map;
  for (const [from, to] of [[fresh, byId("drawn")], [fresh.querySelector("#names"), byId("names")]]) {
    to.querySelector(":scope > .violation")?.remove();
    for (const layer of from.querySelectorAll(":scope > [class][data-layer]")) {
      const old = to.querySelector(`:scope > [data-layer=${layer.dataset.layer}]`);
      if (old) old.replaceWith(layer);
      else to.append(layer);
    }
  }
  drawFigures(answer);
}

function drawFigures(answer) {
  byId("figures").tBodies[0].replaceChildren(...answer.figures.map(([name, now, before]) => element("tr", {},
    element("td", { textContent: name }),
    element("td", { textContent: now, className: now === before ? "number" : "number changed" }),
    element("td", { textContent: before, className: "number" }))));
  byId("broken").replaceChildren(...answer.broken.map(textContent => element("li", { textContent })));
  for (const box of document.querySelectorAll(".switches input")) {
    box.parentNode.hidden = !map.querySelector(`[data-layer=${box.value}]`);
  }
  drawHandles(answer.handles);
  showChosen();
}

function showChosen() {
  const runway = byId("runway").value;
  for (const part of map.querySelectorAll("[data-runway]")) {
    part.classList.toggle("other-runway", runway !== "" && part.dataset.runway !== runway);
  }
  showSwitched();
}

// A choice with fewer than two options is hidden.
function offer(id, options) {
  const select = byId(id), chosen = select.value;
  select.replaceChildren(...options.map(([value, textContent]) => element("option", { value, textContent })));
  if (options.some(([value]) => String(value) === chosen)) select.value = chosen;
  select.parentNode.hidden = options.length < 2;
}

function drawFields(fields) {
  const focused = document.activeElement.name;
  byId("fields").replaceChildren(...fields.map(({ key, label, value }) => {
    const input = key === "preset"
      ? element("select", { name: key }, ...["paper", "operational"].map(textContent => element("option", { textContent })))
      : element("input", { name: key, type: "number", step: "any" });
    input.value = value;
    input.addEventListener("change", () => {
      change("edit", { edit: "set", key, value: Number.isNaN(input.valueAsNumber ?? NaN) ? input.value : input.valueAsNumber });
    });
    return element("label", { title: key }, label, input);
  }));
  [...byId("fields").querySelectorAll("[name]")].find(input => input.name === focused)?.focus();
}

function drawButtons() {
  const busy = shown.searching;
  byId("undo").disabled = busy || !shown.can_undo;
  byId("redo").disabled = busy || !shown.can_redo;
  byId("save").disabled = byId("start-over").disabled = busy;
  Object.assign(byId("improve"), { textContent: busy ? "Stop" : "Improve", disabled: shown.cannot_improve !== "", title: shown.cannot_improve });
  byId("handles").classList.toggle("resting", busy);
}

let following = false;
async function followSearch() {
  if (following) return;
  following = true;
  let now;
  while ((now = await ask("progress"))?.searching) {
    say(now.progress);
    await new Promise(done => setTimeout(done, 250));
  }
  following = false;
  chosen = null;
  if (now && await change("show")) say(shown.messages[0] ?? "", shown.broken.length > 0);
}

byId("improve").addEventListener("click", async () => {
  const answer = await ask(shown.searching ? "stop" : "improve");
  if (!answer) return;
  shown.searching = true;
  drawButtons();
  followSearch();
});
for (const action of ["undo", "redo", "start-over", "save"]) byId(action).addEventListener("click", () => change(action));
byId("runway").addEventListener("change", showChosen);
byId("configuration").addEventListener("change", () => {
  chosen = null;
  change("show");
});
document.addEventListener("keydown", event => {
  const action = { z: event.shiftKey ? "redo" : "undo", y: "redo", s: "save" }[event.key.toLowerCase()];
  if (!(action && (event.ctrlKey || event.metaKey)) || (action !== "save" && event.target.matches("input:not([type=checkbox])"))) return;
  event.preventDefault();
  document.activeElement.blur();  // what has been typed counts
  byId(action).click();
});
change("show");
