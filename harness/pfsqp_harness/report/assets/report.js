"use strict";

const list = document.getElementById("list");
const body = list.querySelector("tbody");
const headings = [...document.getElementById("headings").cells];
const search = document.getElementById("search");
const [filter, solver, least, most, measure, tip] = ["filter", "solver", "least", "most", "measure", "tip"].map(
  (id) => document.getElementById(id),
);
const details = document.getElementById("details");
const collator = new Intl.Collator("en", { numeric: true });
const rowsByPlace = [...body.rows];
const solverNames = [...solver.options].slice(1).map((option) => option.text);
const baseline = Number(solver.querySelector("[data-baseline]").value);
const LEADING = 3, PER_SOLVER = 6, RATIO = 5; // columns
const REACH = 14; // pixels from a point, within which it is picked
const hiding = document.head.appendChild(document.createElement("style"));
let selected = null;

const cellOf = (row, place, offset) => row.cells[LEADING + PER_SOLVER * place + offset];
const verdictOf = (row, place) => cellOf(row, place, 0).textContent;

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

// `own` are the verdicts of the chosen solver, or of all.
const filters = {
  all: () => true,
  split: (own, all) => own.includes("verified") && all.some((verdict) => verdict !== "verified"),
  unsolved: (own) => !own.includes("verified"),
  claims: (own) => own.includes("false claim"),
  lost: (own, all) => all[baseline] === "verified" && own.some((verdict) => verdict !== "verified"),
};

function showRatios() {
  for (const row of rowsByPlace) {
    const cost = (place) => {
      const text = cellOf(row, place, Number(measure.value)).textContent;
      return text && verdictOf(row, place) === "verified" ? Number(text) : NaN;
    };
    solverNames.forEach((_, place) => {
      const ratio = cost(place) / cost(baseline);
      cellOf(row, place, RATIO).textContent = Number.isFinite(ratio) ? Number(ratio.toPrecision(3)) : "";
    });
  }
}

// The baseline's columns stay, to compare with.
function hideOtherSolvers() {
  const others = [...solverNames.keys()].filter((p) => solver.value && p !== Number(solver.value) && p !== baseline);
  const selectors = others.flatMap((place) => {
    const first = LEADING + PER_SOLVER * place + 1;
    const cells = `:nth-child(n+${first}):nth-child(-n+${first + PER_SOLVER - 1})`;
    return [`#headings > ${cells}`, `#list tbody tr > ${cells}`, `#list thead tr:first-child > :nth-child(${place + 2})`];
  });
  hiding.textContent = selectors.length ? `${selectors.join(",")} { display: none; }` : "";
}

const plain = (text) => text.normalize("NFKC").toLowerCase();

function visibleRows() {
  return [...body.rows].filter((row) => !row.hidden);
}

function applyFilter() {
  const wanted = plain(search.value.trim());
  const passes = filters[filter.value] ?? ((own) => own.includes(filter.value.slice("is:".length)));
  for (const row of rowsByPlace) {
    const all = solverNames.map((_, place) => verdictOf(row, place));
    const n = Number(row.cells[1].textContent);
    const fits = n >= Number(least.value) && (most.value === "" || n <= Number(most.value));
    const isNamed = plain(row.cells[0].textContent).includes(wanted);
    row.hidden = !(isNamed && fits && passes(solver.value ? [all[solver.value]] : all, all));
  }
  hideOtherSolvers();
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

async function followLink() {
  const row = rowsByPlace[location.hash.match(/^#problem-(\d+)$/)?.[1]];
  if (!row) return;
  if (row.hidden) {
    search.value = least.value = most.value = solver.value = "";
    filter.value = "all";
    applyFilter();
  }
  await select(row);
  list.scrollTop += row.getBoundingClientRect().top - list.getBoundingClientRect().top - list.clientHeight / 2;
  list.scrollIntoView();
}

// A picture lists x and y in thousandths of its size, a problem and a solver, for each of its points.
function nearestSpot(image, event) {
  const spots = (image.spots ??= image.dataset.spots.split(" ").map(Number));
  const box = image.getBoundingClientRect();
  let nearest = null;
  for (let i = 0, closest = REACH; i + 3 < spots.length; i += 4) {
    const across = box.left + (spots[i] * box.width) / 1000 - event.clientX;
    const distance = Math.hypot(across, box.top + (spots[i + 1] * box.height) / 1000 - event.clientY);
    if (distance < closest) [closest, nearest] = [distance, spots.slice(i + 2, i + 4)];
  }
  return nearest;
}

for (const image of document.querySelectorAll("img[data-spots]")) {
  image.addEventListener("mousemove", (event) => {
    const spot = nearestSpot(image, event);
    tip.hidden = !spot;
    image.style.cursor = spot ? "pointer" : "";
    if (!spot) return;
    tip.textContent = `${rowsByPlace[spot[0]].cells[0].textContent} · ${solverNames[spot[1]]}`;
    Object.assign(tip.style, { left: `${event.clientX + REACH}px`, top: `${event.clientY + REACH}px` });
  });
  image.addEventListener("mouseleave", () => (tip.hidden = true));
  image.addEventListener("click", (event) => {
    const spot = nearestSpot(image, event);
    if (!spot) return;
    tip.hidden = true;
    location.hash = `problem-${spot[0]}`;
    followLink(); // the address may have been this one already
  });
}
addEventListener("hashchange", followLink);
for (const link of document.querySelectorAll('a[href^="#problem-"]')) {
  link.addEventListener("click", () => link.hash === location.hash && followLink());
}
measure.addEventListener("change", showRatios);
for (const heading of headings) heading.addEventListener("click", () => sortBy(heading));
for (const field of [search, least, most]) field.addEventListener("input", applyFilter);
for (const choice of [filter, solver]) choice.addEventListener("change", applyFilter);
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
showRatios();
applyFilter();
followLink();
