// What the buttons and keys do, beside changing links.

function step(by) {
  const pair = listed[listed.indexOf(desk.pair) + by];
  if (pair && takeTyped()) openPair(pair);
}

function toggleDone() {
  const { pair } = desk;
  if (hasEmptySide(pair) || !takeTyped()) return;
  correct(pair, { done: !isDone(pair) });
  const isToDo = (other) => !isDone(other) && !hasEmptySide(other);
  const next = isDone(pair) && (listed.slice(listed.indexOf(pair) + 1).find(isToDo) ?? listed.find(isToDo));
  if (next) openPair(next);
  else refresh();
  if (!isDone(pair)) say(`Line ${pair.line} is to do again.`);
  else say(`Line ${pair.line} is done.${next ? "" : " That was the last one in the list."}`);
}

function retrace(from, to) {
  const changed = travel(from, to);
  if (!changed.length) return say(`There is nothing to ${from}.`);
  if (changed.includes(desk.pair)) refresh();
  else openPair(changed[0]);
  const what = changed.length > 1 ? counted(changed.length, "pair") : `line ${changed[0].line}`;
  say(`${from === "undo" ? "Undid" : "Redid"} a change to ${what}.`);
}

function showList(shown) {
  byId("show-list").ariaExpanded = shown;
  document.body.classList.toggle("listing", shown);
  scrollListTo(desk.pair);
  drawList(desk.pair);
}

function enterField(id) {
  if (byId("finder").contains(byId(id))) showList(true);
  byId(id).focus();
  if (id !== "typed") byId(id).select();
}

function leaveField() {
  showList(false);
  document.activeElement.blur();
  focusWords();
}

function goToLine(text) {
  const pair = pairAt.get(Number(text.replace(/[\s,]/g, "")));
  if (!pair) {
    byId("listed").replaceChildren(`There is no line ${text} here. `, ...scope());
    return false;
  }
  if (!listed.includes(pair)) [byId("filter").selectedIndex, byId("find").value] = [0, ""];
  relist();
  openPair(pair);
  return true;
}

function applyChoices() {
  relist();
  openPair(listed[0] ?? desk.pair);
}

function resetAll() {
  const count = corrections.size;
  commit([...corrections.keys()].map((pair) => [pair]));
  byId("help").close();
  refresh();
  say(`Reset ${counted(count, "pair")}. Undo brings the corrections back.`);
}

// By the id of the button.
const COMMANDS = {
  previous: () => step(-1),
  next: () => step(1),
  done: toggleDone,
  undo: () => retrace("undo", "redo"),
  redo: () => retrace("redo", "undo"),
  reset: () => setLinks(linkSet(desk.pair)),
  save: () => takeTyped() && saveExamples(),
  load: () => byId("file").click(),
  forget: resetAll,
  "show-list": () => showList(!document.body.classList.contains("listing")),
  "show-help": () => byId("help").showModal(),
};
