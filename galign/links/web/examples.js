// The file of done pairs, which `galign fit --examples` reads: see links/examples.py.

const EXAMPLES_FILE = "examples.jsonl";
const LEAST_EXAMPLES = 10;

function example(pair) {
  const [source, target] = pair.tokens;
  const [source_spans, target_spans] = pair.spans ?? [];
  return { corpus_line: pair.line, ...linkLists(linksOf(pair)), source, target, source_spans, target_spans };
}

function saveExamples() {
  const here = donePairs().map(example);
  const done = [...here, ...examplesElsewhere()].sort((a, b) => a.corpus_line - b.corpus_line);
  if (!done.length) return say("No pair is done yet. Correct a pair's links, then mark it as done.");
  const file = new Blob(
    done.map((record) => `${JSON.stringify(record)}\n`),
    { type: "application/jsonl" },
  );
  const link = element("a", { href: URL.createObjectURL(file), download: EXAMPLES_FILE });
  link.click();
  const left = corrections.size - here.length;
  work.unsaved = left > 0;
  say([
    `Saved ${counted(done.length, "pair")}. Fit again with `,
    element("code", {}, `--examples ${EXAMPLES_FILE}`),
    ".",
    done.length > here.length ? ` Done on pages of other lines: ${numeral(done.length - here.length)}.` : "",
    left ? ` Left out: ${numeral(left)} corrected but not done.` : "",
    done.length < LEAST_EXAMPLES ? ` Fewer than ${LEAST_EXAMPLES} teach little.` : "",
  ]);
}

function loadExamples(text) {
  const lines = text.split("\n").filter((line) => line.trim());
  const changes = [];
  try {
    for (const record of lines.map((line) => JSON.parse(line))) {
      const pair = pairAt.get(record.corpus_line);
      if (JSON.stringify(pair?.tokens) !== JSON.stringify([record.source, record.target])) continue;
      changes.push([pair, { links: parsed(spelt(linkSet(record)), pair), done: true }]);
    }
  } catch {
    return say(`Nothing was loaded: that is not an ${EXAMPLES_FILE} as this page saves it.`);
  }
  commit(changes);
  const others = lines.length - changes.length;
  const rest = others ? ` Passed over ${numeral(others)} that this page does not have.` : "";
  say(`Loaded ${counted(changes.length, "pair")}.${rest}`);
}
