// What the page holds, and what it lacks. The totals are of the links as they were given.

function scope() {
  const ranges = [];
  for (const { line } of pairs) {
    if (ranges.at(-1)?.[1] === line - 1) ranges.at(-1)[1] = line;
    else ranges.push([line, line]);
  }
  if (!about.more && ranges.length === 1 && ranges[0][0] === 1) return ["The whole corpus."];
  const named = ranges.slice(0, 6).map(([first, last]) => [...new Set([first, last])].map(numeral).join(" to "));
  const rest = ranges.length > named.length ? " and others" : "";
  const lines = `line${pairs.length > 1 ? "s" : ""} ${named.join(", ")}${rest}`;
  return [`Only ${lines} of the corpus. Choose others with `, element("code", {}, "--lines"), "."];
}

function goldTotals() {
  const judged = pairs.filter((pair) => pair.gold);
  const [correct, found, wrong, missed] = ["correct", "found", "wrong", "missed"].map((kind) =>
    sum(judged, (pair) => pair.verdicts[kind]),
  );
  const aer = 100 - (100 * (correct + found)) / (correct + wrong + found + missed || 1);
  return [
    `AER ${aer.toFixed(1)}`,
    `${numeral(correct)} correct, ${numeral(wrong)} wrong, ${numeral(missed)} missed`,
    judged.length < pairs.length && `${counted(pairs.length - judged.length, "pair")} without gold`,
  ];
}

function showTotals() {
  const linkless = sum(pairs, (pair) => !pair.links.length);
  const totals = [
    counted(pairs.length, "pair"),
    counted(
      sum(pairs, (pair) => pair.links.length),
      "link",
    ),
    `${percent(sum(pairs, (pair) => pair.unlinked) / (sum(pairs, wordCount) || 1))} of words unlinked`,
    linkless && `${numeral(linkless)} skipped or without links`,
    ...(hasGold ? goldTotals() : [about.gold && "the gold covers none of these lines"]),
    !hasProbabilities && "Pharaoh links have no probabilities; jsonl has them",
  ];
  byId("scope").replaceChildren(...scope());
  byId("totals").replaceChildren(...spaced(totals.filter(Boolean).map((total) => element("span", {}, total))));
}
