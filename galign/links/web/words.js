// The two sentences. Under each word stand its partners, so that they are never out of view.

const SIDE_NAMES = ["Source", "Target"];
const RIGHT_TO_LEFT = /[\u0590-\u08ff\ufb1d-\ufdff\ufe70-\ufeff\u{10800}-\u{10fff}\u{1e800}-\u{1efff}]/u;

function directionOf(word) {
  const letter = word.match(/\p{L}/u)?.[0];
  return letter && (RIGHT_TO_LEFT.test(letter) ? "rtl" : "ltr");
}

// The last word of a run that goes against the sentence. Punctuation belongs to it only on the inside, but for a
// bracket that closes one of its own.
function endOfRun(words, first, direction) {
  let last = first;
  for (let k = first + 1; k < words.length && directionOf(words[k]) !== direction; k++) {
    const closes = /^\p{Pe}/u.test(words[k]) && /\p{Ps}\P{Pe}*$/u.test(words.slice(first, k).join(""));
    const joined = k === last + 2 && /^[-._/]$/.test(words[k - 1]) && /^\d/.test(words[k]); // as in UTF-8
    if (directionOf(words[k]) || joined || (k === last + 1 && (closes || /\d/.test(words[k])))) last = k;
  }
  return last;
}

// Words are boxes, which a browser does not reorder. So a run such as "Windows Server 2019" in Hebrew gets an element.
function inRuns(boxes, words, direction) {
  const nodes = [];
  for (let first = 0, last; first < words.length; first = last + 1) {
    const own = directionOf(words[first]) ?? direction;
    last = own === direction ? first : endOfRun(words, first, direction);
    nodes.push(first === last ? boxes[first] : element("span", { dir: own }, spaced(boxes.slice(first, last + 1))));
  }
  return spaced(nodes);
}

function wordText(pair, side, k) {
  const word = wordsOf(pair, side)[k];
  return element("bdi", { lang: "", class: /^\p{P}+$/u.test(word) ? "punctuation" : "" }, word);
}

function sentence(pair, side) {
  const words = wordsOf(pair, side);
  const boxes = words.map((_, k) =>
    element("button", { class: "word", "data-side": side, "data-at": k, tabindex: k ? -1 : 0, "aria-pressed": false }, [
      element("span", { class: "text" }, [element("small", {}, `${k}`), wordText(pair, side, k)]),
      element("span", { class: "partners", dir: directions[1 - side] }),
    ]),
  );
  const shown = words.length ? inRuns(boxes, words, directions[side]) : element("em", { dir: "ltr" }, "(empty)");
  const arrow = directions[side] === "rtl" ? "←" : "→";
  const turn = { class: "turn", "data-turn": side, title: "Turn the reading direction of this side" };
  return element("div", { class: "side", dir: directions[side] }, [
    element("button", { ...turn, dir: "ltr" }, `${SIDE_NAMES[side]} ${arrow}`),
    element("div", { class: "sentence", role: "group", "aria-label": SIDE_NAMES[side] }, shown),
  ]);
}

function partner(pair, side, mark) {
  const doubt = mark.linked && mark.probability < SURE_FROM ? [element("small", {}, decimals(mark.probability))] : [];
  const sign = mark.kind === "correct" ? "" : KINDS[mark.kind][0];
  return element("span", { class: `partner ${mark.kind}` }, [sign, wordText(pair, side, mark.ends[side]), ...doubt]);
}

function paintWords(card, pair, marks) {
  for (const side of SIDES) {
    const own = pair.tokens[side].map(() => []);
    for (const mark of marks) if (mark.kind !== "allowed") own[mark.ends[side]].push(mark);
    card.querySelectorAll(`.word[data-side="${side}"]`).forEach((word, k) => {
      word.classList.toggle("unlinked", !own[k].some((mark) => mark.linked));
      word.lastChild.replaceChildren(...own[k].map((mark) => partner(pair, 1 - side, mark)));
    });
  }
}

// On a narrow screen the other sentence is out of view, so it is offered again beside the word that waits for it.
function otherSentence(pair, marks, [heldSide, heldAt]) {
  const side = 1 - heldSide;
  const words = wordsOf(pair, side);
  const boxes = words.map((_, k) => {
    const partners = marks.filter((mark) => mark.linked && mark.ends[side] === k).map((mark) => mark.ends[heldSide]);
    const state = { class: partners.length ? "" : "unlinked", "aria-pressed": partners.includes(heldAt) };
    return element("button", { ...state, "data-side": side, "data-at": k, tabindex: -1 }, wordText(pair, side, k));
  });
  return element("div", { dir: directions[side] }, inRuns(boxes, words, directions[side]));
}
