// Whatever comes from the log is set as text, never as markup.
"use strict";

const EVERY = 50; // Milliseconds.
const LETTER_WIDTH = 0.6; // Of a monospaced font's size.
const byId = (id) => document.getElementById(id);
const element = (name, text) => Object.assign(document.createElement(name), { textContent: text });
let shown = "";

function showStanding([text, tone]) {
  byId("standing").textContent = text;
  document.querySelector("header").className = tone;
}

function drawPage(page) {
  const canvas = byId("page");
  canvas.hidden = !page;
  if (!page) return;
  [canvas.width, canvas.height] = page.screen;
  const pen = canvas.getContext("2d");
  const size = canvas.height / 80;
  const circle = (x, y, radius) => {
    pen.beginPath();
    pen.arc(x, y, radius, 0, 2 * Math.PI);
  };
  Object.assign(pen, { textAlign: "center", textBaseline: "middle", strokeStyle: "#bbb" });
  if (page.line !== null) {
    pen.fillStyle = "#ffe9a0";
    pen.fillRect(...page.lines[page.line].slice(0, 4));
  }
  for (const box of [...(page.words.length ? [] : page.lines), ...page.areas]) {
    pen.strokeRect(...box.slice(0, 4));
  }
  pen.fillStyle = "#1c1c1c";
  pen.font = `${page.letter / LETTER_WIDTH}px monospace`;
  for (const [left, top, width, height, text] of [...page.words, ...page.areas]) {
    pen.fillText(text, left + width / 2, top + height / 2, width);
  }
  if (!page.gaze.length) return;
  Object.assign(pen, { strokeStyle: "#0b57d0", fillStyle: "#0b57d0", lineWidth: size / 5 });
  pen.beginPath();
  for (const [x, y] of page.gaze) pen.lineTo(x, y - page.drift);
  pen.stroke();
  const [x, y] = page.gaze.at(-1);
  circle(x, y - page.drift, size / 1.5);
  pen.fill();
  circle(x, y, size);
  pen.stroke();
}

function show(state) {
  showStanding(state.standing);
  byId("title").textContent = state.title;
  const facts = Object.entries(state.facts);
  byId("facts").replaceChildren(
    ...facts.flatMap(([name, value]) => [element("dt", name), element("dd", value || "–")]),
  );
  byId("warnings").replaceChildren(...state.warnings.map((text) => element("li", text)));
  drawPage(state.page);
}

async function refresh() {
  try {
    const text = await (await fetch("state")).text();
    if (text !== shown) show(JSON.parse((shown = text)));
    setTimeout(refresh, EVERY);
  } catch {
    shown = "";
    showStanding(["This view has ended", "idle"]);
    setTimeout(refresh, 20 * EVERY);
  }
}

refresh();
