// A row for each source word and a column for each target word. It never scrolls: like the terminal's grid, it is cut
// into bands of columns where it is too wide.

const CELL = { largest: 26, smallest: 18, touched: 24 }; // pixels
const MOST_WORDS = 400; // of a side; a longer pair's matrix would be slow to draw and of no use

function bandsFor(columns, width) {
  const labels = Math.min(140, Math.round(0.3 * width));
  const room = width - labels - 2;
  const smallest = matchMedia("(pointer: coarse)").matches ? CELL.touched : CELL.smallest;
  const count = Math.ceil(columns / Math.max(Math.floor(room / smallest), 1));
  const step = Math.ceil(columns / count);
  const all = [...Array(columns).keys()];
  const bands = all.filter((j) => j % step === 0).map((j) => all.slice(j, j + step));
  return { labels, cell: Math.min(CELL.largest, Math.floor(room / step)), bands };
}

// Of several bands, each has only the rows at and beside its marks.
function rowsNear(pair, marks, columns) {
  const rows = marks.filter(({ ends }) => columns.includes(ends[1])).flatMap(({ ends: [i] }) => [i - 1, i, i + 1]);
  return [...new Set(rows)].filter((i) => i in pair.tokens[0]).sort((a, b) => a - b);
}

function heading(pair, side, k) {
  const attributes = { scope: side ? "col" : "row", "data-side": side, "data-at": k, title: wordsOf(pair, side)[k] };
  return element("th", attributes, element("div", {}, [wordText(pair, side, k), element("small", {}, `${k}`)]));
}

function band(pair, rows, columns) {
  const row = (i) => [heading(pair, 0, i), ...columns.map((j) => element("td", { "data-link": nameOf([i, j]) }))];
  const table = element("table", { role: "grid", "aria-label": "Links", style: `--columns: ${columns.length}` }, [
    element("thead", {}, element("tr", {}, [element("th"), ...columns.map((j) => heading(pair, 1, j))])),
    element(
      "tbody",
      {},
      rows.map((i) => element("tr", {}, row(i))),
    ),
  ]);
  table.querySelector("td")?.setAttribute("tabindex", 0);
  return table;
}

function matrix(pair, marks, width) {
  const box = element("div", { class: "matrix" });
  if (pair.tokens.some((tokens) => tokens.length > MOST_WORDS)) {
    box.append(element("p", { class: "note" }, `A pair of over ${MOST_WORDS} words a side has no matrix.`));
  } else if (!hasEmptySide(pair)) {
    const { labels, cell, bands } = bandsFor(pair.tokens[1].length, width);
    box.dir = directions[1];
    box.style = `--labels: ${labels}px; --cell: ${cell}px`;
    for (const columns of bands) {
      const rows = bands.length > 1 ? rowsNear(pair, marks, columns) : [...pair.tokens[0].keys()];
      const note = `Target words ${columns[0]} to ${columns.at(-1)}, with the rows near their links`;
      if (bands.length > 1) box.append(element("p", { class: "note", dir: "ltr" }, note));
      if (rows.length) box.append(band(pair, rows, columns));
    }
  }
  return box;
}

// Returns whether every mark found its cell.
function paintMatrix(card, marks) {
  const left = new Map(marks.map((mark) => [nameOf(mark.ends), mark]));
  for (const cell of card.querySelectorAll("td")) {
    const mark = left.get(cell.dataset.link);
    if (mark || cell.firstChild) {
      cell.replaceChildren(...(mark ? [swatch(mark.kind)] : []));
      cell.ariaLabel = mark ? details(mark) || "link" : null;
    }
    left.delete(cell.dataset.link);
  }
  return !left.size;
}
