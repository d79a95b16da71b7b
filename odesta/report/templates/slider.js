const slider = document.getElementById("time"), steps = JSON.parse(slider.dataset.steps);
function showStep() {
  const { text, period, band } = steps[slider.value];
  document.getElementById("when").textContent = text;
  slider.setAttribute("aria-valuetext", text);
  for (const part of document.querySelectorAll("[data-period]")) {
    part.classList.toggle("off", Number(part.dataset.period) !== period);
  }
  for (const mark of document.querySelectorAll(".now")) mark.setAttribute("d", band);
}
slider.addEventListener("input", showStep);
showStep();
