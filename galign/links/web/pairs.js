// The pairs as galign wrote them, and how bad each one looks. Side 0 is the source and side 1 the target.

const { pairs, about } = JSON.parse(byId("data").textContent);
byId("data").remove();

const SIDES = [0, 1];
const pairAt = new Map(pairs.map((pair) => [pair.line, pair]));
const hasGold = pairs.some((pair) => pair.gold);
const hasProbabilities = pairs.some((pair) => pair.probabilities);
const directions = about.directions;

const wordsOf = (pair, side) => (pair.shown ?? pair.tokens)[side];
const hasEmptySide = (pair) => pair.tokens.some((tokens) => !tokens.length);
const wordCount = (pair) => sum(pair.tokens, (tokens) => tokens.length);

// A set of links is a Map from a name such as "0-2" to whether the link is sure.
const nameOf = ([i, j]) => `${i}-${j}`;
const endsOf = (name) => name.split("-").map(Number);
const byPosition = (a, b) => a[0] - b[0] || a[1] - b[1];
const inOrder = (names) => [...names].map(endsOf).sort(byPosition);
const isInside = (pair, ends) => SIDES.every((side) => ends[side] in pair.tokens[side]);

function linkSet({ links, possible = [] }) {
  return new Map([...possible.map((ends) => [nameOf(ends), false]), ...links.map((ends) => [nameOf(ends), true])]);
}

function linkLists(links) {
  const all = inOrder(links.keys());
  return {
    links: all.filter((ends) => links.get(nameOf(ends))),
    possible: all.filter((ends) => !links.get(nameOf(ends))),
  };
}

function spelt(links) {
  return inOrder(links.keys())
    .map((ends) => ends.join(links.get(nameOf(ends)) ? "-" : "?"))
    .join(" ");
}

function parsed(text, pair) {
  const links = new Map();
  for (const word of text.split(/[\s,]+/).filter(Boolean)) {
    const [, i, kind, j] = word.match(/^(\d+)([-?p])(\d+)$/) ?? [];
    if (!kind) throw new RangeError(`“${word}” is not a link. Write 0-1 for a sure link and 0?1 for a possible one.`);
    if (!isInside(pair, [+i, +j])) {
      const [source, target] = pair.tokens.map((tokens) => tokens.length - 1);
      throw new RangeError(
        `${word} is outside the pair: source words run from 0 to ${source}, target words to ${target}.`,
      );
    }
    links.set(nameOf([+i, +j]), kind === "-");
  }
  return links;
}

function verdicts(pair) {
  const gold = linkSet(pair.gold);
  const correct = sum(pair.links, (ends) => gold.has(nameOf(ends)));
  const found = sum(pair.links, (ends) => gold.get(nameOf(ends)) === true);
  return { correct, found, wrong: pair.links.length - correct, missed: pair.gold.links.length - found };
}

// A word's confidence is the probability of its likeliest link, and 0 if it has none.
function measure(pair) {
  const best = pair.tokens.map((tokens) => tokens.map(() => null));
  pair.links.forEach((ends, k) => {
    for (const side of SIDES) best[side][ends[side]] = Math.max(best[side][ends[side]], pair.probabilities?.[k] ?? 0);
  });
  const words = best.flat();
  pair.unlinked = sum(words, (probability) => probability === null);
  pair.confidence = sum(words, (probability) => probability ?? 0) / (words.length || 1);
  if (pair.gold) pair.verdicts = verdicts(pair);
}
pairs.forEach(measure);

const errors = (pair) => pair.verdicts.wrong + pair.verdicts.missed;
const unlinkedShare = (pair) => pair.unlinked / (wordCount(pair) || 1);

// The ways to be worst, best informed first. Each one's ties go to the next.
const MEASURES = [
  hasGold && {
    name: "Worst first: errors against gold",
    badness: (pair) => (pair.gold ? errors(pair) : -1),
    label: (pair) => (pair.gold ? counted(errors(pair), "error") : "no gold"),
  },
  hasProbabilities && {
    name: "Worst first: lowest probabilities",
    badness: (pair) => -pair.confidence,
    label: (pair) => `confidence ${pair.confidence.toFixed(2)}`,
  },
  {
    name: "Worst first: most unlinked words",
    badness: unlinkedShare,
    label: (pair) => `${percent(unlinkedShare(pair))} unlinked`,
  },
].filter(Boolean);

// A pair with an empty side has nothing to correct, and so comes last.
function worstFirst(measures) {
  const keys = [(pair) => -hasEmptySide(pair), ...measures.map((each) => each.badness), wordCount];
  return pairs.toSorted((a, b) => keys.reduce((order, key) => order || key(b) - key(a), 0));
}
