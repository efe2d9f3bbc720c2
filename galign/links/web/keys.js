// The keyboard. The dialog in page.html lists these keys.

const KEYS = {
  j: COMMANDS.next,
  k: COMMANDS.previous,
  d: COMMANDS.done,
  u: COMMANDS.undo,
  r: COMMANDS.redo,
  s: COMMANDS.save,
  x: unlinkWord,
  e: () => enterField("typed"),
  g: () => enterField("line"),
  "/": () => enterField("find"),
  "?": COMMANDS["show-help"],
  escape: () => {
    hold(null);
    light([]);
    say(HINT);
  },
};
const CONTROL_KEYS = { z: COMMANDS.undo, y: COMMANDS.redo };
const ARROWS = { arrowleft: [0, -1], arrowright: [0, 1], arrowup: [-1, 0], arrowdown: [1, 0] };

// On a Hebrew or Russian keyboard, a letter is known by its place.
function keyOf({ key, code }) {
  return (/^[^\0-\x7f]+$/.test(key) && code.startsWith("Key") ? code.slice(3) : key).toLowerCase();
}

const forwards = (side, right) => (directions[side] === "rtl" ? -right : right);

// The other sentence is entered at the word's partner, or else at that of the nearest linked word.
function wordBeside(word, [down, right]) {
  const [side, k] = placeOf(word);
  if (right) return wordAt(side, k + forwards(side, right));
  const links = desk.marks.filter((mark) => mark.linked).map((mark) => mark.ends);
  const [nearest] = links.sort((a, b) => Math.abs(a[side] - k) - Math.abs(b[side] - k));
  return wordAt(side + down, nearest?.[1 - side] ?? 0);
}

function cellBeside(cell, [down, right]) {
  const row = cell.closest("tbody").rows[cell.parentNode.sectionRowIndex + down];
  const found = row?.cells[cell.cellIndex + forwards(1, right)];
  return found?.matches("td") ? found : null;
}

const focusItem = (node) => focusWithin(node.closest(".sentence, table"), node);

function move(from, arrow) {
  if (!from.matches(".word, td")) return focusWords();
  const to = (from.matches("td") ? cellBeside : wordBeside)(from, arrow);
  if (to) focusItem(to);
}

function fieldAction(field, key) {
  if (key === "escape") {
    return () => {
      refresh(); // drops what was typed
      leaveField();
    };
  }
  if (key === "enter" && field.id === "typed") return () => takeTyped() && leaveField();
  if (key === "enter" && field.id === "find") return leaveField;
}

function actionFor(event) {
  const { target } = event;
  const key = keyOf(event);
  if (byId("help").open || event.altKey || event.isComposing) return;
  const withControl = event.ctrlKey || event.metaKey;
  if (withControl && key === "s") return COMMANDS.save;
  if (target.matches("input, textarea")) return fieldAction(target, key);
  if (withControl) return CONTROL_KEYS[key === "z" && event.shiftKey ? "y" : key];
  if (target.matches("select") && key in ARROWS) return;
  const isItem = target.matches(".word, td");
  if (key in ARROWS) return () => move(target, ARROWS[key]);
  if (isItem && (key === " " || key === "enter")) return () => choose(target, !event.shiftKey);
  return event.repeat && "ds".includes(key) ? undefined : KEYS[key];
}

function onKey(event) {
  const action = actionFor(event);
  if (!action) return;
  event.preventDefault();
  action();
}
