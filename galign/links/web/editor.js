// The open pair: showing it, pointing at its words and changing its links.

const HINT = "Choose a word and then its partner, or a cell, to link or unlink them.";

// `held` is the word that waits for a partner, as [side, position].
const desk = { pair: null, card: null, marks: [], held: null, width: 0 };

const placeOf = (node) => [Number(node.dataset.side), Number(node.dataset.at)];
const wordAt = (side, k) => desk.card.querySelector(`.word[data-side="${side}"][data-at="${k}"]`);
const marksAt = (side, k) => desk.marks.filter((mark) => mark.ends[side] === k);

function refresh() {
  const { pair } = desk;
  desk.marks = paintCard(desk.card, pair, desk.width);
  byId("typed").value = spelt(linksOf(pair));
  byId("mistyped").hidden = true;
  byId("legend").replaceChildren(...legend([pair]));
  byId("done-label").textContent = isDone(pair) ? "Not done" : "Done";
  byId("done").classList.toggle("primary", !isDone(pair));
  byId("save").textContent = `Save ${counted(donePairs().length, "done pair")}`;
  const place = listed.indexOf(pair);
  const usable = {
    undo: steps.undo.length,
    redo: steps.redo.length,
    previous: place > 0,
    next: place + 1 < listed.length,
    done: !hasEmptySide(pair),
    reset: isCorrected(pair),
  };
  // Not `disabled`, which would drop the keyboard's focus.
  for (const [id, isUsable] of Object.entries(usable)) byId(id).ariaDisabled = !isUsable;
  drawList(pair);
}

function drawDesk() {
  const hadFocus = desk.card?.contains(document.activeElement);
  const place = listed.indexOf(desk.pair) + 1;
  desk.card = newCard(desk.pair, place ? `${numeral(place)} of ${numeral(listed.length)}` : "not in the list");
  desk.width = byId("pair").clientWidth;
  desk.held = null;
  desk.card.querySelector(".sentences").append(byId("typing"));
  byId("pair").replaceChildren(desk.card);
  byId("tray").replaceChildren();
  refresh();
  if (hadFocus) focusWords();
  say(HINT);
}

function focusWords() {
  desk.card.querySelector(".word[tabindex='0']")?.focus({ preventScroll: true });
}

function openPair(pair) {
  desk.pair = pair;
  scrollListTo(pair);
  drawDesk();
  byId("desk").scrollTop = 0;
  if (desk.card.getBoundingClientRect().top < 0) scrollBy(0, desk.card.getBoundingClientRect().top - 8);
  // A notebook's frame has no address of its own.
  if (location.protocol !== "about:") history.replaceState(null, "", `#line-${pair.line}`);
}

function light(words, cells = []) {
  for (const node of desk.card.querySelectorAll(".lit")) node.classList.remove("lit");
  const selectors = [
    ...words.map(([side, k]) => `[data-side="${side}"][data-at="${k}"]`),
    ...cells.map((ends) => `[data-link="${nameOf(ends)}"]`),
  ];
  if (selectors.length) for (const node of desk.card.querySelectorAll(selectors.join())) node.classList.add("lit");
}

const withDetails = (mark) => (mark && details(mark) ? ` (${details(mark)})` : "");

function pointAtWord(side, k) {
  const marks = marksAt(side, k);
  const links = marks.filter((mark) => mark.linked).map((mark) => mark.ends);
  light([[side, k], ...links.map((ends) => [1 - side, ends[1 - side]])], links);
  const partners = marks.flatMap((mark, n) => [
    n ? ", " : " ↔ ",
    wordText(desk.pair, 1 - side, mark.ends[1 - side]),
    withDetails(mark),
  ]);
  const next = desk.held ? `. Choose a ${SIDE_NAMES[1 - side].toLowerCase()} word to link or unlink.` : "";
  say([element("b", {}, wordText(desk.pair, side, k)), ...(marks.length ? partners : [" has no link"]), next]);
}

function pointAtCell(ends) {
  const mark = marksAt(0, ends[0]).find((each) => each.ends[1] === ends[1]);
  light(
    SIDES.map((side) => [side, ends[side]]),
    [ends],
  );
  const [source, target] = SIDES.map((side) => wordText(desk.pair, side, ends[side]));
  say([`${nameOf(ends)} `, source, " ↔ ", target, mark ? withDetails(mark) : " (not linked)"]);
}

// While a word is held, the light stays on it and its partners.
function pointAt(node) {
  if (desk.held) pointAtWord(...desk.held);
  else if (!node) light([]);
  else if (node.dataset.link) pointAtCell(endsOf(node.dataset.link));
  else pointAtWord(...placeOf(node));
}

function hold(place) {
  if (desk.held) wordAt(...desk.held).ariaPressed = false;
  desk.held = place;
  if (place) wordAt(...place).ariaPressed = true;
  byId("tray").replaceChildren(...(place ? [otherSentence(desk.pair, desk.marks, place)] : []));
}

function setLinks(links) {
  if (spelt(links) !== spelt(linksOf(desk.pair))) correct(desk.pair, { links });
  hold(null);
  refresh();
}

function toggleLink(ends, sure) {
  const links = new Map(linksOf(desk.pair));
  if (links.has(nameOf(ends)) && (sure || !links.get(nameOf(ends)))) links.delete(nameOf(ends));
  else links.set(nameOf(ends), sure);
  setLinks(links);
  pointAtCell(ends);
}

function chooseWord([side, k], sure) {
  const [heldSide, heldAt] = desk.held ?? [];
  if (desk.held && heldSide !== side) return toggleLink(side ? [heldAt, k] : [k, heldAt], sure);
  hold(heldAt === k ? null : [side, k]);
  pointAtWord(side, k);
}

// The sentences may gain or lose a row, and what was chosen must stay under the pointer.
function choose(node, sure) {
  if (!takeTyped()) return;
  const top = node.getBoundingClientRect().top;
  if (node.dataset.link) toggleLink(endsOf(node.dataset.link), sure);
  else chooseWord(placeOf(node), sure);
  const scroller = getComputedStyle(byId("desk")).overflowY === "visible" ? window : byId("desk");
  scroller.scrollBy(0, node.getBoundingClientRect().top - top);
  const covered =
    node.getBoundingClientRect().bottom + 8 - document.querySelector("footer").getBoundingClientRect().top;
  if (desk.held && covered > 0) scroller.scrollBy(0, covered); // by the tray
}

function unlinkWord() {
  const focused = document.activeElement.closest(".word");
  const [side, k] = desk.held ?? (focused ? placeOf(focused) : []);
  if (side === undefined) return;
  setLinks(new Map([...linksOf(desk.pair)].filter(([name]) => endsOf(name)[side] !== k)));
  pointAtWord(side, k);
}

// Returns whether the field holds links. If not, it keeps the text and says why.
function takeTyped() {
  try {
    const links = parsed(byId("typed").value, desk.pair);
    if (spelt(links) !== spelt(linksOf(desk.pair))) setLinks(links);
    byId("mistyped").hidden = true;
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
    byId("mistyped").textContent = error.message;
    byId("mistyped").hidden = false;
    byId("mistyped").scrollIntoView({ block: "nearest" });
  }
  return byId("mistyped").hidden;
}
