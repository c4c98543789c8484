// Light or dark: the system's choice until the button is pressed.

import { $ } from "./dom.js";

const CANVAS_COLOURS = "card raised rule text muted range flash source bad warn weak";

export function setUpTheme(onChange) {
  const system = matchMedia("(prefers-color-scheme: dark)");
  const root = document.documentElement.dataset;
  const remembered = storage()?.getItem("theme");
  if (remembered) root.theme = remembered;
  $("#theme").addEventListener("click", () => {
    const isDark = root.theme ? root.theme === "dark" : system.matches;
    root.theme = isDark ? "light" : "dark";
    storage()?.setItem("theme", root.theme);
    onChange();
  });
  system.addEventListener("change", onChange);
  onChange();
}

/** The style sheet's colours, for the canvas. */
export function palette() {
  const probe = $("#drawing");
  const resolve = (name) => {
    probe.style.color = `var(--${name})`;
    return [name, getComputedStyle(probe).color];
  };
  return Object.fromEntries(CANVAS_COLOURS.split(" ").map(resolve));
}

function storage() {
  try {
    return localStorage;
  } catch {
    return null; // The browser is set to keep nothing for this site.
  }
}
