// One pair, on the screen or on paper.

function lacks(pair) {
  if (hasEmptySide(pair)) return "This line was skipped, because a side is empty.";
  const skipped = "This line came without links. It was skipped, as pairs over --max-length are, or nothing matched.";
  return [!pair.links.length && skipped, about.gold && !pair.gold && "This line has no gold."]
    .filter(Boolean)
    .join(" ");
}

function figures(pair) {
  const { correct, wrong, missed } = pair.verdicts ?? {};
  return [
    pair.gold && `${correct} correct, ${wrong} wrong, ${missed} missed`,
    pair.probabilities && `confidence ${pair.confidence.toFixed(2)}`,
    `${pair.unlinked} of ${counted(wordCount(pair), "word")} unlinked`,
  ]
    .filter(Boolean)
    .join(" · ");
}

function badge(pair) {
  if (isDone(pair)) return [element("span", { class: "badge done" }, "✓ done")];
  return isCorrected(pair) ? [element("span", { class: "badge" }, "corrected")] : [];
}

function paintCard(card, pair, width) {
  const marks = marksOf(pair);
  card.querySelector(".state").replaceChildren(...badge(pair));
  paintWords(card, pair, marks);
  if (!card.querySelector("td") || !paintMatrix(card, marks)) {
    card.querySelector(".matrix").replaceWith(matrix(pair, marks, width));
    paintMatrix(card, marks);
  }
  return marks;
}

// It is blank until it is painted.
function newCard(pair, place = "") {
  return element("section", { class: "card", "data-line": pair.line }, [
    element("div", { class: "title" }, [
      element("h2", {}, `Line ${pair.line}`),
      element("span", { class: "note" }, figures(pair)),
      element("span", { class: "state" }),
      element("span", { class: "note place" }, place),
    ]),
    ...(lacks(pair) ? [element("p", { class: "warning" }, lacks(pair))] : []),
    element("div", { class: "views" }, [
      element(
        "div",
        { class: "sentences" },
        SIDES.map((side) => sentence(pair, side)),
      ),
      element("div", { class: "matrix" }),
    ]),
  ]);
}
