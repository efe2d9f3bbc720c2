// Making elements and phrases. Users' text only ever becomes a text node or an attribute.

const byId = (id) => document.getElementById(id);

function element(tag, attributes = {}, children = []) {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  for (const child of [children].flat()) made.append(child);
  return made;
}

const spaced = (nodes) => nodes.flatMap((node, k) => (k ? [" ", node] : [node]));
const sum = (items, value) => items.reduce((total, item) => total + value(item), 0);
const numeral = (number) => number.toLocaleString("en");
const counted = (number, noun) => `${numeral(number)} ${noun}${number === 1 ? "" : "s"}`;
const percent = (share) => `${Math.round(100 * share)}%`;

function say(message) {
  byId("status").replaceChildren(element("span", {}, message));
}

// One element of a group is its stop for the Tab key, and arrows move among the rest.
function focusWithin(group, member) {
  for (const stop of group.querySelectorAll("[tabindex='0']")) stop.tabIndex = -1;
  member.tabIndex = 0;
  member.focus();
}
