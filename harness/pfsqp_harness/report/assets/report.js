"use strict";

const list = document.getElementById("list");
const body = list.querySelector("tbody");
const headings = [...document.getElementById("headings").cells];
const search = document.getElementById("search");
const filter = document.getElementById("filter");
const details = document.getElementById("details");
const collator = new Intl.Collator("en", { numeric: true });
let selected = null;

function sortBy(heading) {
  const sign = heading.ariaSort === "ascending" ? -1 : 1;
  for (const other of headings) other.ariaSort = null;
  heading.ariaSort = sign > 0 ? "ascending" : "descending";
  const number = (text) => Number(text.replace("inf", "Infinity"));
  const compare = "text" in heading.dataset ? collator.compare : (a, b) => number(a) - number(b);
  const keyed = [...body.rows].map((row) => [row.cells[heading.cellIndex].textContent, row]);
  // Empty cells go last in both directions.
  keyed.sort(([a], [b]) => (a === "") - (b === "") || sign * compare(a, b));
  body.replaceChildren(...keyed.map(([, row]) => row));
  list.scrollTop = 0;
}

const filters = {
  all: () => true,
  split: (verdicts) => verdicts.includes("verified") && verdicts.some((v) => v !== "verified"),
  unsolved: (verdicts) => !verdicts.includes("verified"),
  claims: (verdicts) => verdicts.includes("false claim"),
};

function visibleRows() {
  return [...body.rows].filter((row) => !row.hidden);
}

function applyFilter() {
  const wanted = search.value.trim().toLowerCase();
  for (const row of body.rows) {
    const verdicts = [...row.querySelectorAll("mark")].map((mark) => mark.textContent);
    const isNamed = row.cells[0].textContent.toLowerCase().includes(wanted);
    row.hidden = !(isNamed && filters[filter.value](verdicts));
  }
  const rows = visibleRows();
  document.getElementById("shown").value = `${rows.length} of ${body.rows.length}`;
  if (rows.length && !rows.includes(selected)) select(rows[0]);
}

async function unpack(base64) {
  const bytes = Uint8Array.from(atob(base64), (character) => character.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

// Strings become text nodes, so nothing from a run is ever parsed as HTML.
function element(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

function describe(problem, solve) {
  const title = `${problem} · ${solve.solver}`;
  const badge = element("mark", {}, solve.verdict);
  badge.dataset.verdict = solve.verdict;
  const heading = element("h3", {}, title, badge);
  const card = element("article", { className: "panel" });
  const src = "data:image/svg+xml," + encodeURIComponent(solve.plot);
  card.append(solve.plot ? element("img", { src, alt: `Trace of ${title}` }) : heading);
  for (const [name, text] of Object.entries(solve.facts)) {
    card.append(element("span", { className: "fact" }, element("span", {}, name), ` ${text}`), " ");
  }
  if (solve.traceback) card.append(element("pre", {}, solve.traceback));
  return card;
}

async function select(row) {
  if (selected) selected.ariaCurrent = null;
  selected = row;
  row.ariaCurrent = "true";
  const solves = await unpack(row.dataset.details);
  const cards = solves.map((solve) => describe(row.cells[0].textContent, solve));
  // Waiting for the plots keeps the page from jumping.
  await Promise.allSettled(cards.map((card) => card.querySelector("img")?.decode()));
  if (selected === row) details.replaceChildren(...cards);
}

for (const heading of headings) heading.addEventListener("click", () => sortBy(heading));
search.addEventListener("input", applyFilter);
filter.addEventListener("change", applyFilter);
body.addEventListener("click", async (event) => {
  await select(event.target.closest("tr"));
  details.firstElementChild.scrollIntoView({ block: "nearest", behavior: "smooth" });
});
list.addEventListener("keydown", (event) => {
  const rows = visibleRows();
  const next = rows[rows.indexOf(selected) + { ArrowDown: 1, ArrowUp: -1 }[event.key]];
  if (!next) return;
  event.preventDefault();
  select(next);
  next.scrollIntoView({ block: "nearest" });
});
applyFilter();
