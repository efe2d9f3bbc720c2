// On paper, the listed pairs follow one another.

const PRINTED_PAIRS = 50; // a longer list is printed from the open pair on
const PAPER_WIDTH = 640; // pixels; A4 and Letter have more between their margins

function layOutForPaper() {
  const first = listed.length > PRINTED_PAIRS ? Math.max(listed.indexOf(desk.pair), 0) : 0;
  const shown = listed.slice(first, first + PRINTED_PAIRS);
  const cards = shown.map((pair) => {
    const card = newCard(pair);
    paintCard(card, pair, PAPER_WIDTH);
    return card;
  });
  const which = `Pairs ${numeral(first + 1)} to ${numeral(first + shown.length)} of ${numeral(listed.length)} listed.`;
  const rest = shown.length < listed.length ? " To print others, open the first of them." : "";
  byId("printed").replaceChildren(
    element("p", { class: "note" }, `${chosenOrder().name}. ${which}${rest}`),
    element("p", { class: "legend" }, legend(shown)),
    ...cards,
  );
}
