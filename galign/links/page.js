// Pointing at a word lights its links and the words at their other ends. Pointing at a link lights its two words.
document.addEventListener("mouseover", ({ target }) => {
  document.querySelectorAll(".lit").forEach((element) => element.classList.remove("lit"));
  const item = target.closest("[data-i], [data-j]");
  if (!item) return;
  const all = (selector) => [...item.closest("section").querySelectorAll(selector)];
  const sides = ["i", "j"];
  const own = sides.filter((side) => side in item.dataset).map((side) => `[data-${side}="${item.dataset[side]}"]`);
  const links = item.matches("td") ? [item] : all(`td${own[0]}:not(.galign-missed, .galign-possible)`);
  const ends = links.flatMap((link) => sides.map((side) => `[data-${side}="${link.dataset[side]}"]`));
  for (const element of [...links, ...all(`:is(span, th):is(${[...own, ...ends]})`)]) element.classList.add("lit");
});
