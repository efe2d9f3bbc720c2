// Events, and the start.

const on = (id, type, listener) => byId(id).addEventListener(type, listener);
const itemOf = ({ target }) => target.closest("[data-side], [data-link]");
const lineInAddress = () => location.hash.match(/^#line-(\d+)$/)?.[1];

for (const [id, command] of Object.entries(COMMANDS)) on(id, "click", command);
document.addEventListener("keydown", onKey);

// A finger does not hover, and nor does a mouse that rests while the page changes under it.
on("pair", "pointermove", (event) => event.pointerType !== "touch" && pointAt(itemOf(event)));
on("pair", "focusin", (event) => event.target.matches(":is(.word, td):focus-visible") && pointAt(itemOf(event)));
on("pair", "click", (event) => {
  const item = itemOf(event);
  const { turn } = event.target.dataset;
  if (item) {
    if (!item.matches("th")) focusItem(item);
    choose(item, !event.shiftKey);
  } else if (turn) {
    directions[turn] = directions[turn] === "rtl" ? "ltr" : "rtl";
    drawDesk();
  } else if (desk.held) KEYS.escape();
});
on("tray", "click", (event) => itemOf(event) && chooseWord(placeOf(itemOf(event)), !event.shiftKey));
on("typed", "change", takeTyped);

on("order", "change", applyChoices);
on("filter", "change", applyChoices);
on("find", "input", applyChoices);
on("go", "submit", (event) => {
  event.preventDefault();
  if (goToLine(byId("line").value.trim())) leaveField();
});
on("list", "scroll", () => drawList(desk.pair));
on("list", "click", ({ target }) => {
  const line = target.closest("[data-line]")?.dataset.line;
  if (!line) return;
  showList(false);
  openPair(pairAt.get(Number(line)));
});
on("file", "change", async ({ target }) => {
  byId("help").close();
  loadExamples(await target.files[0].text());
  target.value = "";
  refresh();
});

addEventListener("hashchange", () => lineInAddress() && goToLine(lineInAddress()));
addEventListener("storage", ({ key, newValue }) => key && restore(key, newValue) && refresh());
addEventListener("beforeunload", (event) => {
  takeTyped();
  if (work.unsaved && !work.stored) event.preventDefault();
});
addEventListener("beforeprint", layOutForPaper);
addEventListener("afterprint", () => byId("printed").replaceChildren());

restoreAll();
showTotals();
offerChoices();
relist();
if (!(lineInAddress() && goToLine(lineInAddress()))) openPair(listed.find((pair) => !isDone(pair)) ?? listed[0]);

new ResizeObserver(() => drawList(desk.pair)).observe(byId("list"));
addEventListener("resize", () => {
  const width = byId("pair").clientWidth; // 0 on paper, and behind a phone's list
  if (width && width !== desk.width) drawDesk();
});
