// How a link is drawn. The words, the matrix and the legend all take their marks from here.

const SURE_FROM = 0.9;
const LIKELY_FROM = 0.7;

// Each kind's sign, which needs no colour, and its name.
const KINDS = {
  link: ["", "link"],
  high: ["", `probability from ${SURE_FROM}`],
  middle: ["", `from ${LIKELY_FROM}`],
  low: ["", "lower"],
  correct: ["●", "correct"],
  wrong: ["×", "wrong"],
  missed: ["○", "missed"],
  allowed: ["◇", "possible in gold"],
  added: ["+", "added"],
  removed: ["−", "removed"],
  possible: ["?", "possible"],
};

function shade(probability) {
  if (probability === undefined) return "link";
  return probability >= SURE_FROM ? "high" : probability >= LIKELY_FROM ? "middle" : "low";
}

// Every cell that has something to show, in order: the links as they are now, as they were given, and in the gold.
function marksOf(pair) {
  const links = linksOf(pair);
  const given = new Map(pair.links.map((ends, k) => [nameOf(ends), pair.probabilities?.[k]]));
  const gold = pair.gold && linkSet(pair.gold);

  function kindOf(name) {
    if (!links.has(name)) return gold?.get(name) ? "missed" : given.has(name) ? "removed" : "allowed";
    if (!links.get(name)) return "possible";
    if (!given.has(name)) return "added";
    if (gold) return gold.has(name) ? "correct" : "wrong";
    return shade(given.get(name));
  }

  return inOrder(new Set([...links.keys(), ...given.keys(), ...(gold?.keys() ?? [])])).map((ends) => {
    const name = nameOf(ends);
    return { ends, kind: kindOf(name), linked: links.has(name), probability: given.get(name) };
  });
}

// Rounded down, so that 0.897 does not look like a link of the darkest shade.
const decimals = (probability) => (Math.floor(100 * probability + 1e-6) / 100).toFixed(2);

function details({ kind, probability }) {
  return [probability >= 0 && decimals(probability), KINDS[kind][0] && KINDS[kind][1]].filter(Boolean).join(", ");
}

const swatch = (kind) => element("i", { class: `mark ${kind}`, "aria-hidden": true }, KINDS[kind][0]);

function legend(shown) {
  const kinds = [
    ...(shown.some((pair) => pair.gold) ? ["correct", "wrong", "missed", "allowed"] : []),
    ...(shown.every((pair) => pair.gold) ? [] : hasProbabilities ? ["high", "middle", "low"] : ["link"]),
    ...(shown.some(isCorrected) ? ["added", "removed", "possible"] : []),
  ];
  return kinds.map((kind) => element("span", {}, [swatch(kind), KINDS[kind][1]]));
}
