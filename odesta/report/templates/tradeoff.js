const plot = document.getElementById("tradeoff");
const FRAME = { left: 70, right: 730, top: 16, bottom: 350 };
const ALL_NAMED_UP_TO = 12;

function draw(tag, attributes, text = "") {
  const element = document.createElementNS(plot.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return plot.appendChild(element);
}

function chosenAxis(id) {
  const option = document.getElementById(id).selectedOptions[0];
  return { key: option.value, title: option.textContent, sense: Number(option.dataset.sense) };
}

// Gives an axis its ticks, and a function from a value to a place.
function fit(axis, runs, start, end) {
  const values = runs.map(run => run.figures[axis.key]);
  const least = Math.min(...values), most = Math.max(...values);
  const spread = most - least > 1e-6 * Math.abs(most) ? most - least : Math.abs(most) || 1;
  const low = least - spread / 12, high = most + spread / 12, step = roundLength(spread / 4);
  axis.ticks = [];
  for (let n = Math.ceil(low / step); n * step <= high; n++) axis.ticks.push(Number((n * step).toPrecision(8)));
  axis.place = value => start + (end - start) * (value - low) / (high - low);
}

// Whether one run is no worse than another on both axes, and better on one.
function beats(one, other, axes) {
  const gains = axes.map(({ key, sense }) => sense * (other.figures[key] - one.figures[key]));
  return gains.every(gain => gain > -1e-4) && gains.some(gain => gain > 1e-4);
}

function drawAxes(across, up) {
  const { left, right, top, bottom } = FRAME;
  for (const tick of across.ticks) {
    draw("path", { class: "grid", d: `M${across.place(tick)} ${top}V${bottom}` });
    draw("text", { x: across.place(tick), y: bottom + 18, "text-anchor": "middle" }, tick);
  }
  for (const tick of up.ticks) {
    draw("path", { class: "grid", d: `M${left} ${up.place(tick)}H${right}` });
    draw("text", { x: left - 8, y: up.place(tick) + 4, "text-anchor": "end" }, tick);
  }
  const title = axis => `${axis.title} (${axis.sense > 0 ? "less" : "more"} is better)`;
  draw("text", { x: (left + right) / 2, y: bottom + 42, "text-anchor": "middle" }, title(across));
  draw("text", { transform: `translate(14 ${(top + bottom) / 2}) rotate(-90)`, "text-anchor": "middle" }, title(up));
}

// A name that would cover another is left to the pointer.
function drawNames(runs) {
  const taken = [];
  for (const run of runs) {
    const side = run.x > (FRAME.left + FRAME.right) / 2 ? -1 : 1;
    const place = { class: "name", x: run.x + 8 * side, y: run.y - 8, "text-anchor": side > 0 ? "start" : "end" };
    const name = draw("text", place, run.run.slice(0, 40)), box = name.getBBox();
    const covers = other => box.x < other.x + other.width && other.x < box.x + box.width && Math.abs(box.y - other.y) < box.height;
    if (taken.some(covers)) name.remove();
    else taken.push(box);
  }
}

function drawTradeOff() {
  const axes = ["across", "up"].map(chosenAxis), [across, up] = axes;
  const all = JSON.parse(plot.dataset.runs), runs = all.filter(run => axes.every(axis => axis.key in run.figures));
  const absent = all.filter(run => !runs.includes(run)).map(run => run.run);
  document.getElementById("absent").textContent = absent.length ? `Left out for lack of these figures: ${absent.join(", ")}.` : "";
  plot.replaceChildren();
  if (!runs.length) return draw("text", { x: FRAME.left, y: 40 }, "No run has both of these figures.");
  fit(across, runs, FRAME.left, FRAME.right);
  fit(up, runs, FRAME.bottom, FRAME.top);
  drawAxes(across, up);
  for (const run of runs) {
    run.x = across.place(run.figures[across.key]);
    run.y = up.place(run.figures[up.key]);
    run.best = run.legal && !runs.some(other => other.legal && other.case === run.case && beats(other, run, axes));
  }
  for (const name of new Set(runs.map(run => run.case))) {
    const front = runs.filter(run => run.best && run.case === name).sort((a, b) => a.x - b.x);
    if (front.length) draw("path", { class: "front", d: "M" + front.map(run => `${run.x} ${run.y}`).join("L") });
  }
  for (const run of runs) {
    const here = runs.filter(other => Math.hypot(other.x - run.x, other.y - run.y) < 1).map(other => other.run);
    const lines = [here.join(", "), ...axes.map(axis => `${axis.title}: ${Number(run.figures[axis.key].toPrecision(5))}`)];
    const style = run.best ? "best" : run.legal ? "" : "illegal";
    draw("circle", { cx: run.x, cy: run.y, r: 6, class: style, "data-run": run.run, "data-tip": JSON.stringify(lines) });
  }
  drawNames(runs.filter(run => run.best || !run.legal || runs.length <= ALL_NAMED_UP_TO).sort((a, b) => b.best - a.best));
}

if (plot) {
  for (const choice of document.querySelectorAll("select")) choice.addEventListener("change", drawTradeOff);
  drawTradeOff();
}
