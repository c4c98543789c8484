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

/** The same for elements. What has not changed stays, so a click in progress finds its link. */
export function setChildren(element, children) {
  const focused = element.contains(document.activeElement) ? document.activeElement.href : null;
  patch(element, children);
  if (!focused || document.activeElement.href === focused) return;
  const links = [...element.querySelectorAll("a")];
  links.find((link) => link.href === focused)?.focus({ preventScroll: true });
}

function patch(element, children) {
  const old = [...element.childNodes];
  children.forEach((child, index) => {
    if (index >= old.length) element.append(child);
    else if (!child.cloneNode().isEqualNode(old[index].cloneNode())) old[index].replaceWith(child);
    else if (!child.isEqualNode(old[index])) patch(old[index], [...child.childNodes]);
  });
  for (const extra of old.slice(children.length)) extra.remove();
}

/** Up and down arrows go through what `stops` returns, so that a long list needs one Tab stop. */
export function stepWithArrows(element, stops) {
  element.addEventListener("keydown", (event) => {
    const by = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    const all = by ? stops() : [];
    if (!all.includes(event.target)) return;
    event.preventDefault();
    all[all.indexOf(event.target) + by]?.focus();
  });
}
