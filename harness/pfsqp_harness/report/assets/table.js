// The table of problems: its ratios, filters and order.

const list = byId("list");
const body = list.querySelector("tbody");
const rows = [...body.rows];
const headings = [...byId("headings").cells];
const solverNames = [...byId("solver").options].slice(1).map((option) => option.value);
const baseline = solverNames.indexOf(list.dataset.baseline);
const collator = new Intl.Collator("en", { numeric: true });

const rowOf = (problem) => rows.find((row) => row.dataset.problem === problem);
const visibleRows = () => [...body.rows].filter((row) => !row.hidden);
const plain = (text) => text.normalize("NFKC").toLowerCase();

// A solve that is missing, or that the harness spoiled, is no failure of the solver's.
const isFailure = (verdict) => !["verified", "not run", "harness error"].includes(verdict);

// `all` are the verdicts of every solver, and `own` those of the chosen one, if there is one.
const filters = {
  "": () => true,
  split: (own, all) => all.includes("verified") && all.some((verdict) => verdict !== "verified"),
  unsolved: (own, all) => !all.includes("verified"),
  claims: (own) => own.includes("false claim"),
  lost: (own, all) => all[baseline] === "verified" && own.some(isFailure),
};

function showRatios(measure) {
  for (const cell of body.querySelectorAll(".ratio")) {
    const ratio = cell.dataset[measure || "time"];
    cell.dataset.value = ratio ?? "";
    cell.textContent = ratio ? Number(Number(ratio).toPrecision(3)) : "";
  }
}

function filterRows({ search, filter, solver, least, most }, among) {
  const chosen = solverNames.indexOf(solver);
  const passes = filters[filter] ?? ((own) => own.includes(filter.slice("is:".length)));
  for (const row of rows) {
    const all = [];
    for (const mark of row.querySelectorAll("mark")) all[mark.parentNode.dataset.solver] = mark.textContent;
    const { problem } = row.dataset;
    const n = parseFloat(row.cells[1].textContent);
    const fits = (!least || n >= Number(least)) && (!most || n <= Number(most));
    const isNamed = plain(problem).includes(plain(search.trim())) && (!among.length || among.includes(problem));
    row.hidden = !(isNamed && fits && passes(solver ? [all[chosen]] : all, all));
  }
  // The baseline's columns stay, to compare with.
  for (const cell of list.querySelectorAll("[data-solver]")) {
    cell.hidden = solver && ![chosen, baseline].includes(Number(cell.dataset.solver));
  }
  byId("shown").value = `${visibleRows().length} of ${rows.length}`;
  byId("among").hidden = !among.length;
}

function sortRows(key, order) {
  const heading = headings.find((each) => each.dataset.key === key);
  const sign = order === "descending" ? -1 : 1;
  for (const other of headings) other.ariaSort = null;
  if (!heading) return body.replaceChildren(...rows);
  heading.ariaSort = sign > 0 ? "ascending" : "descending";
  const number = (text) => Number(text.replace("inf", "Infinity"));
  const compare = "text" in heading.dataset ? collator.compare : (a, b) => number(a) - number(b);
  const valueOf = (cell) => cell.dataset.value ?? cell.textContent;
  const keyed = rows.map((row) => [valueOf(row.cells[heading.cellIndex]), row]);
  // Empty cells go last in both directions.
  keyed.sort(([a], [b]) => (a === "") - (b === "") || sign * compare(a, b));
  body.replaceChildren(...keyed.map(([, row]) => row));
}

// This scrolls the table alone, where scrollIntoView would move the page too.
function centreRow(row) {
  list.scrollTop += row.getBoundingClientRect().top - list.getBoundingClientRect().top - list.clientHeight / 2;
}
