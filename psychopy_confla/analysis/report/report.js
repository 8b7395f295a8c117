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
let zoom = 1;
const restored = trials.filter(restore).length;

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
  const trial = { svg, fixations, texts, tracks: JSON.parse(svg.dataset.tracks) };
  Object.assign(trial, { section: svg.closest("section"), status: svg.dataset.status });
  // Its rows as the page was made with them, and as they were last saved.
  trial.made = trial.saved = rowsOf(trial);
  return trial;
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
    fixation.shown = { x, y };
    element.querySelector(".mark").setAttribute("transform", `translate(${x} ${y})`);
    element.querySelector("title").textContent = describe(fixation);
    element.dataset.shade = line === null ? "" : line % 4;
    element.classList.toggle("corrected", isCorrected(fixation));
    element.classList.toggle("selected", chosen.has(fixation));
    if (line !== null) points.push(`${x},${y}`);
  }
  trial.section.dataset.status = trial.status;
  for (const label of document.querySelectorAll(`.status[data-of="${trial.section.id}"]`)) {
    label.textContent = trial.status;
  }
  trial.svg.querySelector(".assigned").setAttribute("d", points.length ? `M${points.join(" ")}` : "");
}

function describe(fixation) {
  const name = (line) => (line === null ? "no line" : `line ${line}`);
  const before = isCorrected(fixation) ? ` (originally ${name(fixation.modelLine)})` : "";
  return `${fixation.about}, ${name(fixation.line)}${before}.`;
}

function showStatus(remark = "") {
  const chosen = selected();
  const what = chosen.length === 1 ? describe(chosen[0]) : `${chosen.length} fixations selected.`;
  const count = (status) => trials.filter((trial) => trial.status === status).length;
  const marked = `${count("checked")} of ${trials.length} trials checked, ${count("excluded")} excluded`;
  const corrected = `${trials.flatMap((trial) => trial.fixations.filter(isCorrected)).length} corrected`;
  const origin = restored ? " Earlier work was restored from this browser." : "";
  const state = `${marked}, ${corrected}${isSaved() ? "" : ", not saved"}.${origin}`;
  document.getElementById("status").textContent = `${what} ${state} ${remark}`;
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

// The selection's trial, or else the last one that begins above the middle of the window.
function trialInView() {
  if (selection) return selection.trial;
  const begun = ({ section }) => section.getBoundingClientRect().top < window.innerHeight / 2;
  return window.scrollY ? trials.findLast(begun) : undefined;
}

function goTo(trial, index = 0) {
  select({ trial, anchor: index, cursor: index });
  trial.svg.focus({ preventScroll: true });
  trial.section.scrollIntoView();
  reveal();
}

function goToNeighbour(by) {
  const neighbour = trials[Math.max(trials.indexOf(trialInView()) + by, 0)];
  if (neighbour) goTo(neighbour);
  else showStatus("This is the last trial.");
}

function goToWorst() {
  const ranked = [...document.querySelectorAll("a.ranked")].map(({ hash }) => {
    return trials.find(({ section }) => `#${section.id}` === hash);
  });
  const worst = ranked.find((trial) => !trial.status);
  if (worst) goTo(worst);
  else showStatus("Every trial is checked or excluded.");
}

function goToDoubtful(by) {
  const here = trialInView();
  const cursor = selection ? selection.cursor : -1;
  const isOnward = ({ trial, index }) => {
    const trialsOn = trials.indexOf(trial) - trials.indexOf(here);
    return Math.sign(trialsOn || index - cursor) === by;
  };
  const doubtful = trials
    .filter((trial) => !trial.status)
    .flatMap((trial) => trial.fixations.map((fixation, index) => ({ trial, fixation, index })))
    .filter(({ fixation }) => fixation.element.matches(".unsure") && !isCorrected(fixation));
  const next = by > 0 ? doubtful.find(isOnward) : doubtful.findLast(isOnward);
  if (next) goTo(next.trial, next.index);
  else showStatus(`There is no ${by > 0 ? "later" : "earlier"} doubtful fixation in an unchecked trial.`);
}

function reveal() {
  const mark = selection.trial.fixations[selection.cursor]?.element.querySelector(".mark");
  mark?.scrollIntoView({ block: "nearest", inline: "nearest" });
}

function zoomBy(factor) {
  const trial = trialInView();
  zoom = within(zoom * factor, 1 / 1.5, 1.5 ** 3);
  page.style.setProperty("--zoom", zoom);
  trial?.section.scrollIntoView();
  if (selection) reveal();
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
  keepDraft(selection.trial);
}

function mark(status) {
  const trial = trialInView();
  if (!trial) return showStatus("Go to a trial first, with N or W.");
  const after = trial.status === status ? "" : status;
  done.push({ trial, before: trial.status, after });
  undone.length = 0;
  setStatus(trial, after);
}

function setStatus(trial, status) {
  trial.status = status;
  draw(trial);
  showStatus();
  keepDraft(trial);
}

function travel(from, to, side) {
  const change = from.pop();
  if (!change) return;
  to.push(change);
  if (change.trial) {
    goTo(change.trial);
    return setStatus(change.trial, change[side]);
  }
  select(change.selection);
  setLines(change[side]);
  keepDraft(selection.trial);
  reveal();
}

// Saving

// Once a trial has been touched, all of its lines are kept, so that no later model can change them.
function rowsOf(trial) {
  if (!trial.status && !trial.fixations.some(isCorrected)) return "";
  const name = (line) => line ?? page.dataset.discard;
  const cells = trial.fixations.map(({ element, line, modelLine }) => [element.dataset.cells, name(line), name(modelLine)]);
  const rows = cells.length ? cells : [new Array(6)];
  return rows.map((row) => `${[trial.svg.dataset.cells, ...row, trial.status].join(",")}\n`).join("");
}

function isSaved() {
  return trials.every((trial) => rowsOf(trial) === trial.saved);
}

function draftName({ svg, fixations }) {
  return ["confla", location.pathname, svg.dataset.cells, fixations.length, fixations.at(-1)?.element.dataset.cells].join();
}

// The browser keeps a draft of each trial, unless it is full or forbids that.
function keepDraft(trial) {
  const { status, made, saved } = trial;
  const lines = trial.fixations.map(({ line, modelLine }) => [line, modelLine]);
  const draft = { lines, status, made: digest(made), saved: rowsOf(trial) === saved };
  try {
    localStorage.setItem(draftName(trial), JSON.stringify(draft));
  } catch {
    showStatus("This browser keeps no draft, so save before you reload or close the page.");
  }
}

// A page that was made again with other corrections outranks a draft that had been saved.
function restore(trial) {
  let draft = null;
  try {
    draft = JSON.parse(localStorage.getItem(draftName(trial)));
  } catch {
    return false;
  }
  if (!draft || (draft.saved && draft.made !== digest(trial.made))) return false;
  if (draft.lines.flat().some((line) => line >= trial.tracks.length)) return false;
  const untouched = !draft.status && draft.lines.every(([line, original]) => line === original);
  if (untouched && !rowsOf(trial)) return false;
  trial.fixations.forEach((fixation, index) => ([fixation.line, fixation.modelLine] = draft.lines[index]));
  trial.status = draft.status;
  if (draft.saved) trial.saved = rowsOf(trial);
  return rowsOf(trial) !== trial.made;
}

function digest(text) {
  return [...text].reduce((sum, letter) => (31 * sum + letter.codePointAt(0)) | 0, 0);
}

function save() {
  for (const trial of trials.filter((each) => rowsOf(each) !== each.saved)) {
    trial.saved = rowsOf(trial);
    keepDraft(trial);
  }
  const saved = `${page.dataset.header}\n${trials.map(rowsOf).join("")}`;
  const link = document.createElement("a");
  // Without the byte-order mark, Excel reads UTF-8 as the local code page.
  link.href = URL.createObjectURL(new Blob(["\ufeff", saved], { type: "text/csv" }));
  link.download = page.dataset.file;
  link.click();
  showStatus();
}

// Buttons, keys and the mouse

const actions = {
  worst: goToWorst,
  doubtful: () => goToDoubtful(1),
  check: () => mark("checked"),
  exclude: () => mark("excluded"),
  larger: () => zoomBy(1.5),
  smaller: () => zoomBy(1 / 1.5),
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
  const anywhere = {
    n: () => goToNeighbour(1),
    p: () => goToNeighbour(-1),
    w: actions.worst,
    f: () => goToDoubtful(shiftKey ? -1 : 1),
    c: actions.check,
    x: actions.exclude,
    "+": actions.larger,
    "=": actions.larger,
    "-": actions.smaller,
  };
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
  return anywhere[name] ?? (selected().length ? onSelection[name] : undefined);
}

function pointOf(event, trial) {
  return new DOMPoint(event.clientX, event.clientY).matrixTransform(trial.svg.getScreenCTM().inverse());
}

function lineUnder(event, trial) {
  return nearestLine(trial, pointOf(event, trial));
}

// By its centre, since circles overlap. Of two in one place, the one on top.
function nearestFixation(event, trial) {
  const { x, y } = pointOf(event, trial);
  const distances = trial.fixations.map(({ shown }) => Math.hypot(shown.x - x, shown.y - y));
  const least = Math.min(...distances);
  return distances.findLastIndex((distance) => distance <= least + 0.5);
}

function press(event, trial) {
  if (event.button !== 0) return;
  const index = nearestFixation(event, trial);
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
// Another tab has the same page open.
window.addEventListener("storage", ({ key }) => {
  const trial = trials.find((each) => draftName(each) === key);
  if (!trial) return;
  restore(trial);
  draw(trial);
  showStatus();
});
window.addEventListener("beforeunload", (event) => {
  if (!isSaved()) event.preventDefault();
});
for (const trial of trials) {
  trial.svg.addEventListener("pointerdown", (event) => press(event, trial));
  trial.svg.addEventListener("dblclick", () => selected().length && selectRun());
  draw(trial);
}

function isInWindow(element) {
  const { top, bottom } = element.getBoundingClientRect();
  return bottom > 0 && top < window.innerHeight;
}

// An arrow key must not move fixations that have been scrolled out of sight.
const watcher = new IntersectionObserver((entries) => {
  const own = entries.findLast((entry) => entry.target === selection?.trial.svg);
  if (own && !own.isIntersecting && !isInWindow(own.target) && !drag) select(null);
});
trials.forEach((trial) => watcher.observe(trial.svg));
showStatus();
