// The traffic of a schedule at the slider's time. A track is a list of [seconds since the entry, x, y].
const moment = document.getElementById("moment"), traffic = JSON.parse(moment.dataset.replay);
const SPEED_UP = 60;

function placeOnTrack(track, seconds) {
  const next = track.findIndex(([time]) => time > seconds);
  if (next < 1) return null;
  const [before, after] = track.slice(next - 1), share = (seconds - before[0]) / (after[0] - before[0]);
  return [1, 2].map(axis => before[axis] + share * (after[axis] - before[axis]));
}

function showTraffic() {
  const now = Number(moment.value), marks = [], periods = new Set();
  let latest = traffic.flights[0][4];
  for (const [enters, track, name, colour, period] of traffic.flights) {
    const at = placeOnTrack(traffic.tracks[track], now - enters);
    if (enters <= now) latest = period;
    if (!at) continue;
    periods.add(period);
    const dot = drawn("circle", { class: "pin", r: 5, fill: colour }), text = drawn("text", { class: "pin", x: 8, y: 13 }, name);
    marks.push(drawn("g", { transform: `translate(${at.join(" ")})` }, dot, text));
  }
  document.getElementById("aircraft").replaceChildren(...marks);
  for (const tree of map.querySelectorAll("[data-period]")) {
    const period = Number(tree.dataset.period);
    tree.classList.toggle("off", period !== latest && !periods.has(period));
    tree.classList.toggle("earlier", period !== latest);
  }
  const text = new Date(1000 * (traffic.start + now)).toISOString().slice(moment.max > 86400 ? 0 : 11, 19).replace("T", " ");
  document.getElementById("clock").textContent = `${text} UTC, ${marks.length} in the air`;
  moment.setAttribute("aria-valuetext", text);
  for (const cursor of document.querySelectorAll(".cursor")) {
    const [left, right, top, bottom] = cursor.dataset.frame.split(" ").map(Number);
    cursor.setAttribute("d", `M${left + (right - left) * now / moment.max} ${top}V${bottom}`);
  }
}

const play = document.getElementById("play");
let playing = null;
function setPlaying(wanted) {
  clearInterval(playing);
  playing = wanted ? setInterval(() => {
    moment.valueAsNumber += SPEED_UP / 20;
    showTraffic();
    if (moment.value === moment.max) setPlaying(false);
  }, 50) : null;
  play.setAttribute("aria-pressed", wanted);
  play.textContent = wanted ? "Pause" : "Play";
}
play.addEventListener("click", () => {
  if (moment.value === moment.max) moment.value = 0;
  setPlaying(playing === null);
});
moment.addEventListener("input", showTraffic);
showTraffic();
