// The search, and links into an editor. The page is whole without this, and no name is ever part of it.
"use strict";
const all = selector => [...document.querySelectorAll(selector)];
const [search, found, editor] = ["search", "found", "editor"].map(id => document.getElementById(id));

const named = all("#passes tr[id], #resources tr[id]").map(row => [row.id, row.cells[0].textContent.toLowerCase()]);
const keyed = all("[data-keys]").map(element => [element, element.dataset.keys.split(" ")]);

function filter() {
  const words = search.value.toLowerCase().split(/\s+/).filter(word => word);
  const hits = new Set(named.filter(([, name]) => words.every(word => name.includes(word))).map(([key]) => key));
  const isOn = words.length > 0;
  for (const [element, keys] of keyed) {
    element.classList.toggle("miss", isOn && !keys.some(key => hits.has(key)));
    element.classList.toggle("hit", isOn && hits.has(keys[0]));
  }
  const count = (letter, one, many) => {
    const number = [...hits].filter(key => key[0] === letter).length;
    return `${number} ${number === 1 ? one : many}`;
  };
  found.textContent = isOn ? `${count("p", "pass", "passes")}, ${count("r", "resource", "resources")}` : "";
}
search.addEventListener("input", filter);

const sources = all("[data-source]").map(link => [link, link.getAttribute("href")]);

function relink() {
  for (const [link, plain] of sources) {
    const [, file, line] = plain.match(/^(?:\.\/|file:\/\/)(.*)#L(\d+)$/);
    // An absolute path takes the place of the folder that stands before it.
    const pattern = file[0] === "/" ? editor.value.replace(/^([^/]*\/\/[^/]*).*(?=\{file\})/, "$1") : editor.value;
    link.setAttribute("href", pattern.replace("{file}", file).replace("{line}", line) || plain);
  }
}
editor.addEventListener("input", relink);
try {
  editor.value = localStorage.getItem("framefuse-editor") ?? "";
  editor.addEventListener("input", () => localStorage.setItem("framefuse-editor", editor.value));
  relink();
} catch {
  // A browser may give a local file no storage.
}
