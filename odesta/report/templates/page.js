"use strict";

// Anything with data-tip shows those lines. They go in as text, never as markup.
const tip = document.getElementById("tip");
function showTip(event) {
  const source = event.target.closest("[data-tip]");
  tip.hidden = !source;
  if (!source) return;
  const lines = JSON.parse(source.dataset.tip);
  tip.replaceChildren(...lines.map(textContent => Object.assign(document.createElement("div"), { textContent })));
  tip.style.left = Math.max(0, Math.min(event.clientX + 14, innerWidth - tip.offsetWidth - 20)) + "px";
  tip.style.top = Math.max(0, Math.min(event.clientY + 14, innerHeight - tip.offsetHeight - 6)) + "px";
}
document.addEventListener("pointermove", showTip);
document.addEventListener("pointerdown", showTip);
document.addEventListener("scroll", () => { tip.hidden = true; });

// A heading sorts its table. Cells with no value stay last in both directions.
for (const head of document.querySelectorAll("th")) {
  head.addEventListener("click", () => {
    const sense = head.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    for (const other of head.parentNode.children) other.removeAttribute("aria-sort");
    head.setAttribute("aria-sort", sense > 0 ? "ascending" : "descending");
    const body = head.closest("table").tBodies[0];
    body.append(...[...body.rows].sort((one, other) => {
      const [a, b] = [one, other].map(row => row.cells[head.cellIndex]);
      const order = a.dataset.value && b.dataset.value
        ? a.dataset.value - b.dataset.value
        : a.textContent.localeCompare(b.textContent, "en", { numeric: true });
      return (a.textContent === "-") - (b.textContent === "-") || sense * order;
    }));
  });
}

// The greatest of 1, 2 and 5 times a power of ten that is no more than a length.
function roundLength(most) {
  const power = 10 ** Math.floor(Math.log10(most));
  return Number((power * ([5, 2].find(step => step * power <= most) || 1)).toPrecision(1));
}
