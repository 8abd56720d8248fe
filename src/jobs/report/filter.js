"use strict";
const [controls, slider, filter, line] = ["controls", "threshold", "filter", "status"]
  .map(id => document.getElementById(id));
const pairs = [...document.querySelectorAll(".pair")].map(element => ({
  element,
  similarity: Number(element.dataset.similarity),
  text: [...element.querySelectorAll("bdi, p")].map(part => part.textContent).join("\n").toLowerCase(),
}));

function update() {
  const hundredth = Math.round(100 * slider.value);
  const wanted = filter.value.trim().toLowerCase();
  for (const { element, similarity, text } of pairs) {
    element.hidden = similarity < hundredth / 100 || !text.includes(wanted);
  }
  for (const bar of document.querySelectorAll("[data-hundredth]")) {
    bar.classList.toggle("below", Number(bar.dataset.hundredth) < hundredth);
  }
  const all = slider.dataset.counts.split(" ")[hundredth - Math.round(100 * slider.min)];
  const shown = pairs.filter(pair => !pair.element.hidden).length;
  line.textContent = `Showing ${shown} of ${all} at or above ${(hundredth / 100).toFixed(2)}`;
}

if (controls) {
  controls.hidden = false;
  controls.addEventListener("input", update);
  update();
}
