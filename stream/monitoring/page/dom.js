// Users' text reaches the page through these alone, and they never parse markup.

export const $ = (selector) => document.querySelector(selector);

export const html = (tag, attributes, ...children) =>
  fill(document.createElement(tag), attributes, children);

export const svg = (tag, attributes, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

/** Leaves equal text alone, so that a selection lasts and a screen reader does not repeat it. */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/** The same for elements. */
export function setChildren(element, children) {
  const old = element.children;
  const same = old.length === children.length && children.every((c, i) => c.isEqualNode(old[i]));
  if (!same) element.replaceChildren(...children);
}
