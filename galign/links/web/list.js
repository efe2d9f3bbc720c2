// The list of pairs. Only the rows in view exist, so its length costs nothing.

const ROW_HEIGHT = 68; // pixels
const SPARE_ROWS = 4;
const MOST_LIST_HEIGHT = 8e6; // browsers clamp taller elements, so a longer list scrolls faster than its rows

const ORDERS = [
  ...MEASURES.map((measure, k) => ({ ...measure, sorted: () => worstFirst(MEASURES.slice(k)) })),
  { name: "By line number", label: MEASURES[0].label, sorted: () => pairs },
];
const FILTERS = Object.entries({
  "All pairs": () => true,
  "To do": (pair) => !isDone(pair),
  "Corrected, not done": (pair) => isCorrected(pair) && !isDone(pair),
  Done: isDone,
  "Skipped or without links": (pair) => !pair.links.length,
});

// It changes only with the choices, so no pair moves away while it is being corrected.
let listed = [];

const chosenOrder = () => ORDERS[byId("order").selectedIndex];
const searchable = (text) =>
  text
    .normalize("NFKD")
    .replace(/[\p{M}\s]/gu, "")
    .toLowerCase();

function offerChoices() {
  byId("order").append(...ORDERS.map(({ name }) => element("option", {}, name)));
  byId("filter").append(...FILTERS.map(([name]) => element("option", {}, name)));
  byId("rows").style.setProperty("--row", `${ROW_HEIGHT}px`);
}

function relist() {
  const [, passes] = FILTERS[byId("filter").selectedIndex];
  const wanted = searchable(byId("find").value);
  const holds = (pair) =>
    (pair.text ??= pair.tokens.map((tokens) => searchable(tokens.join(""))).join(" ")).includes(wanted);
  listed = (chosenOrder().pairs ??= chosenOrder().sorted()).filter((pair) => passes(pair) && (!wanted || holds(pair)));
  byId("listed").textContent =
    listed.length < pairs.length ? `${numeral(listed.length)} of ${counted(pairs.length, "pair")}` : "";
  byId("ordered").textContent = chosenOrder().name;
  byId("rows").style.height = `${Math.min(listed.length * ROW_HEIGHT, MOST_LIST_HEIGHT)}px`;
}

function listRow(pair, isOpen) {
  const label = hasEmptySide(pair) ? "skipped" : chosenOrder().label(pair);
  return element("button", { "data-line": pair.line, "aria-current": isOpen, tabindex: -1 }, [
    element("span", { class: "title" }, [
      element("b", {}, `${pair.line}`),
      element("span", { class: "note" }, label),
      ...badge(pair),
    ]),
    ...SIDES.map((side) =>
      element("span", { class: "start", dir: directions[side], lang: "" }, wordsOf(pair, side).slice(0, 40).join(" ")),
    ),
  ]);
}

// Pixels of rows that pass for each pixel scrolled.
function listSpeed() {
  const view = byId("list").clientHeight;
  return Math.max(1, (listed.length * ROW_HEIGHT - view) / (MOST_LIST_HEIGHT - view));
}

function drawList(open) {
  const { scrollTop, clientHeight } = byId("list");
  const passed = scrollTop * listSpeed();
  const first = Math.max(Math.floor(passed / ROW_HEIGHT) - SPARE_ROWS, 0);
  const rows = listed
    .slice(first, first + Math.ceil(clientHeight / ROW_HEIGHT) + 2 * SPARE_ROWS)
    .map((pair, k) =>
      element("li", { style: `top: ${(first + k) * ROW_HEIGHT - passed + scrollTop}px` }, listRow(pair, pair === open)),
    );
  byId("rows").replaceChildren(...rows);
}

function scrollListTo(pair) {
  const list = byId("list");
  const top = listed.indexOf(pair) * ROW_HEIGHT;
  const passed = Math.min(Math.max(list.scrollTop * listSpeed(), top + 2 * ROW_HEIGHT - list.clientHeight), top);
  const isFar = Math.abs(passed / listSpeed() - list.scrollTop) > list.clientHeight;
  list.scrollTop = (isFar ? top - list.clientHeight / 3 : passed) / listSpeed();
}
