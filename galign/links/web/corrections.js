// The reviewer's work: for each touched pair its links and whether it is done, with undo, kept in the browser.
// A correction holds all of a pair's links, not a difference, so it also fits the page of a refitted model.

const corrections = new Map();
const steps = { undo: [], redo: [] };
const work = { stored: true, unsaved: false };

const linksOf = (pair) => corrections.get(pair)?.links ?? linkSet(pair);
const isDone = (pair) => corrections.get(pair)?.done ?? false;
const isCorrected = (pair) => corrections.has(pair) && spelt(linksOf(pair)) !== spelt(linkSet(pair));
const donePairs = () => [...corrections.keys()].filter(isDone).sort((a, b) => a.line - b.line);

// Local files may all share one storage. An item for each pair lets two tabs work side by side.
const storageKey = (pair) => `galign ${about.corpus} ${pair.line} ${pair.checksum}`;

function withStorage(use) {
  try {
    use(localStorage);
  } catch {
    work.stored = false; // forbidden, or full
    byId("unstored").hidden = false;
  }
}

// Returns whether the item belongs to this page.
function restore(key, text) {
  const pair = pairAt.get(Number(key.split(" ")[2]));
  if (!pair || key !== storageKey(pair)) return false;
  try {
    const { links, done } = JSON.parse(text);
    corrections.set(pair, { links: parsed(links, pair), done });
  } catch {
    corrections.delete(pair); // removed in another tab, or damaged
  }
  return true;
}

function restoreAll() {
  withStorage((storage) => {
    for (const [key, text] of Object.entries(storage)) restore(key, text);
    storage.setItem("galign", ""); // some browsers refuse only to write
    storage.removeItem("galign");
  });
}

// The examples that were done on this corpus's pages of other lines.
function examplesElsewhere() {
  const found = new Map();
  withStorage((storage) => {
    for (const [key, text] of Object.entries(storage)) {
      const [, corpus, line] = key.split(" ");
      if (corpus !== String(about.corpus) || pairAt.has(Number(line))) continue;
      try {
        const { example } = JSON.parse(text);
        if (example) found.set(line, example);
      } catch {} // damaged
    }
  });
  return [...found.values()];
}

// A change is [pair, correction], or [pair] for none. Returns the changes that would take these back.
function apply(changes) {
  const before = changes.map(([pair]) => [pair, corrections.get(pair)]);
  for (const [pair, correction] of changes) {
    if (correction) corrections.set(pair, correction);
    if (correction && (isDone(pair) || isCorrected(pair))) {
      const { links, done } = correction;
      const text = JSON.stringify({ links: spelt(links), done, example: done ? example(pair) : undefined });
      withStorage((storage) => storage.setItem(storageKey(pair), text));
    } else {
      corrections.delete(pair);
      withStorage((storage) => storage.removeItem(storageKey(pair)));
    }
  }
  work.unsaved = true;
  return before.reverse();
}

function commit(changes) {
  if (!changes.length) return;
  steps.undo.push(apply(changes));
  steps.redo = [];
}

function correct(pair, change) {
  commit([[pair, { links: linksOf(pair), done: isDone(pair), ...change }]]);
}

// Returns the pairs that changed.
function travel(from, to) {
  const changes = steps[from].pop();
  if (changes) steps[to].push(apply(changes));
  return changes?.map(([pair]) => pair) ?? [];
}
