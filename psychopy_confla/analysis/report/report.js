// Puts each fixation on its line, lets that be corrected, and saves the corrections as CSV.
// A line is a number, or null for a fixation that has none.
"use strict";

const page = document.querySelector("main");
const trials = [...page.querySelectorAll(".scanpath")].map(readTrial);
const undone = [];
const done = [];
// The selection runs from `anchor` to `cursor`, which are indices into the trial's fixations.
let selection = null;
let drag = null;
let saved = correctionsText();

function readTrial(svg) {
  const lineOf = (text) => (text === undefined ? null : Number(text));
  const fixations = [...svg.querySelectorAll(".fixation")].map((element) => ({
    element,
    x: Number(element.dataset.x),
    y: Number(element.dataset.y),
    line: lineOf(element.dataset.line),
    modelLine: lineOf(element.dataset.modelLine),
    about: element.querySelector("title").textContent,
  }));
  const texts = JSON.parse(svg.dataset.texts).map(([top, bottom, left, right, first, last]) => {
    return { top, bottom, left, right, first, last };
  });
  return { svg, fixations, texts, tracks: JSON.parse(svg.dataset.tracks) };
}

// Drawing

function draw(trial) {
  const chosen = new Set(selected());
  const view = trial.svg.viewBox.baseVal;
  const points = [];
  for (const fixation of trial.fixations) {
    const { element, line } = fixation;
    // Gaze far from the text stays at the picture's edge, where it can still be selected.
    const x = within(fixation.x, view.x, view.x + view.width);
    const y = line === null ? within(fixation.y, view.y, view.y + view.height) : trial.tracks[line];
    element.querySelector(".mark").setAttribute("transform", `translate(${x} ${y})`);
    element.querySelector("title").textContent = describe(fixation);
    element.dataset.shade = line === null ? "" : line % 4;
    element.classList.toggle("corrected", isCorrected(fixation));
    element.classList.toggle("selected", chosen.has(fixation));
    if (line !== null) points.push(`${x},${y}`);
  }
  trial.svg.querySelector(".assigned").setAttribute("d", points.length ? `M${points.join(" ")}` : "");
}

function describe(fixation) {
  const name = (line) => (line === null ? "no line" : `line ${line}`);
  const before = isCorrected(fixation) ? ` (originally ${name(fixation.modelLine)})` : "";
  return `${fixation.about}, ${name(fixation.line)}${before}.`;
}

function showStatus() {
  const chosen = selected();
  const what = chosen.length === 1 ? describe(chosen[0]) : `${chosen.length} fixations selected.`;
  const state = correctionsText() === saved ? "" : ", not saved";
  document.getElementById("status").textContent = `${what} ${corrections().length} corrected${state}.`;
  for (const id of ["run", "up", "down", "discard", "restore"]) {
    document.getElementById(id).disabled = !chosen.length;
  }
  document.getElementById("undo").disabled = !done.length;
  document.getElementById("redo").disabled = !undone.length;
}

function within(value, least, most) {
  return Math.min(Math.max(value, least), most);
}

// Selecting

function selected() {
  if (!selection) return [];
  const { trial, anchor, cursor } = selection;
  return trial.fixations.slice(Math.min(anchor, cursor), Math.max(anchor, cursor) + 1);
}

function select(next) {
  const before = selection;
  selection = next;
  if (before && before.trial !== next?.trial) draw(before.trial);
  if (next) draw(next.trial);
  showStatus();
}

function selectRun() {
  const { trial, cursor } = selection;
  const onLine = (index) => trial.fixations[index]?.line === trial.fixations[cursor].line;
  let [first, last] = [cursor, cursor];
  while (onLine(first - 1)) first--;
  while (onLine(last + 1)) last++;
  select({ trial, anchor: first, cursor: last });
}

function step(by, extend) {
  const { trial, anchor } = selection;
  const cursor = within(selection.cursor + by, 0, trial.fixations.length - 1);
  select({ trial, anchor: extend ? anchor : cursor, cursor });
  reveal();
}

function goToTrial(by) {
  const read = trials.filter((trial) => trial.fixations.length);
  const trial = read[selection ? read.indexOf(selection.trial) + by : 0];
  if (!trial) return;
  select({ trial, anchor: 0, cursor: 0 });
  trial.svg.focus({ preventScroll: true });
  trial.svg.parentElement.scrollIntoView();
}

function reveal() {
  const { element } = selection.trial.fixations[selection.cursor];
  element.querySelector(".mark").scrollIntoView({ block: "nearest" });
}

// Correcting

function isCorrected(fixation) {
  return fixation.line !== fixation.modelLine;
}

function indexOfLeast(values) {
  return values.indexOf(Math.min(...values));
}

// Of the nearest text, since the lines of two columns are level with each other.
function nearestLine(trial, { x, y }) {
  const away = (text) => Math.hypot(x - within(x, text.left, text.right), y - within(y, text.top, text.bottom));
  const { first, last } = trial.texts[indexOfLeast(trial.texts.map(away))];
  return first + indexOfLeast(trial.tracks.slice(first, last + 1).map((track) => Math.abs(track - y)));
}

// The selected lines, moved together. Discarded fixations stay so, unless none has a line.
function shifted(lines, by) {
  const { trial } = selection;
  const placed = lines.filter((line) => line !== null);
  if (!placed.length) return selected().map((fixation) => nearestLine(trial, fixation));
  // The next line by number may lie at the other end of the page, in another column.
  const way = Math.sign(by);
  const goesOn = (line) => (trial.tracks[line + way] - trial.tracks[line]) * way > 0;
  let possible = 0;
  while (possible !== by && placed.every((line) => goesOn(line + possible))) possible += way;
  return lines.map((line) => (line === null ? null : line + possible));
}

function selectedLines() {
  return selected().map((fixation) => fixation.line);
}

function setLines(lines) {
  selected().forEach((fixation, index) => (fixation.line = lines[index]));
  select(selection);
}

function correct(after, before = selectedLines()) {
  if (after.some((line, index) => line !== before[index])) {
    done.push({ selection, before, after });
    undone.length = 0;
  }
  setLines(after);
}

function travel(from, to, side) {
  const change = from.pop();
  if (!change) return;
  to.push(change);
  select(change.selection);
  setLines(change[side]);
  reveal();
}

// Saving

function corrections() {
  return trials.flatMap((trial) => trial.fixations.filter(isCorrected));
}

function correctionsText() {
  const rows = corrections().map(({ element, line }) => element.dataset.row + (line ?? page.dataset.discard));
  return [page.dataset.header, ...rows, ""].join("\n");
}

function save() {
  saved = correctionsText();
  const link = document.createElement("a");
  // Without the byte-order mark, Excel reads UTF-8 as the local code page.
  link.href = URL.createObjectURL(new Blob(["\ufeff", saved], { type: "text/csv" }));
  link.download = page.dataset.file;
  link.click();
  showStatus();
}

// Buttons, keys and the mouse

const actions = {
  run: selectRun,
  up: () => correct(shifted(selectedLines(), -1)),
  down: () => correct(shifted(selectedLines(), 1)),
  discard: () => correct(selected().map(() => null)),
  restore: () => correct(selected().map((fixation) => fixation.modelLine)),
  undo: () => travel(done, undone, "before"),
  redo: () => travel(undone, done, "after"),
  save,
};

function actionFor({ key, shiftKey, ctrlKey, metaKey, altKey }) {
  const name = key.toLowerCase();
  if (altKey || drag) return undefined;
  if (ctrlKey || metaKey) {
    return { z: shiftKey ? actions.redo : actions.undo, y: actions.redo, s: actions.save }[name];
  }
  const anywhere = { n: () => goToTrial(1), p: () => goToTrial(-1) };
  const onSelection = {
    arrowleft: () => step(-1, shiftKey),
    arrowright: () => step(1, shiftKey),
    home: () => step(-Infinity, shiftKey),
    end: () => step(Infinity, shiftKey),
    arrowup: actions.up,
    arrowdown: actions.down,
    r: actions.run,
    d: actions.discard,
    delete: actions.discard,
    backspace: actions.discard,
    o: actions.restore,
    escape: () => select(null),
  };
  return anywhere[name] ?? (selection ? onSelection[name] : undefined);
}

function lineUnder(event, trial) {
  const point = new DOMPoint(event.clientX, event.clientY);
  return nearestLine(trial, point.matrixTransform(trial.svg.getScreenCTM().inverse()));
}

function press(event, trial) {
  if (event.button !== 0) return;
  const index = trial.fixations.findIndex(({ element }) => element.contains(event.target));
  if (index < 0) return select(null);
  if (event.shiftKey && selection?.trial === trial) {
    select({ trial, anchor: selection.anchor, cursor: index });
  } else if (!selected().includes(trial.fixations[index])) {
    select({ trial, anchor: index, cursor: index });
  }
  drag = { index, from: lineUnder(event, trial), before: selectedLines(), moved: false };
}

function draggedLines(event) {
  const line = lineUnder(event, selection.trial);
  drag.moved ||= line !== drag.from;
  if (!drag.moved) return drag.before;
  const lineless = drag.before.every((each) => each === null);
  return lineless ? drag.before.map(() => line) : shifted(drag.before, line - drag.from);
}

function release(event) {
  if (!drag) return;
  correct(draggedLines(event), drag.before);
  // A plain click within a selection narrows it to that fixation.
  if (!drag.moved && !event.shiftKey) select({ ...selection, anchor: drag.index, cursor: drag.index });
  drag = null;
}

for (const [id, action] of Object.entries(actions)) {
  document.getElementById(id).addEventListener("click", action);
}
document.getElementById("recorded").addEventListener("change", (event) => {
  page.classList.toggle("hide-recorded", !event.target.checked);
});
document.addEventListener("keydown", (event) => {
  const action = actionFor(event);
  if (!action) return;
  event.preventDefault();
  action();
});
document.addEventListener("pointermove", (event) => drag && setLines(draggedLines(event)));
document.addEventListener("pointerup", release);
document.addEventListener("pointercancel", () => {
  if (drag) setLines(drag.before);
  drag = null;
});
window.addEventListener("beforeunload", (event) => {
  if (correctionsText() !== saved) event.preventDefault();
});
for (const trial of trials) {
  trial.svg.addEventListener("pointerdown", (event) => press(event, trial));
  trial.svg.addEventListener("dblclick", () => selection && selectRun());
  draw(trial);
}
// An arrow key must not move fixations that have been scrolled out of sight.
const watcher = new IntersectionObserver((entries) => {
  const gone = entries.some((entry) => !entry.isIntersecting && entry.target === selection?.trial.svg);
  if (gone && !drag) select(null);
});
trials.forEach((trial) => watcher.observe(trial.svg));
showStatus();
