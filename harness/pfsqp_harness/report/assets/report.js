// The address is the page's only state, as in #list?problem=HS71&sort=n: where to land, then what
// to show. Every control changes the address, and `draw` makes the page agree with it.

const controls = [...document.querySelectorAll(".controls :is(input, select)")];
const details = byId("details");
let drawnTable, current;

function address() {
  const [, place, query] = location.hash.match(/^#?([^?]*)\??(.*)$/);
  return { place, state: new URLSearchParams(query) };
}

function drawTable(state) {
  for (const control of controls) {
    const value = state.get(control.id) ?? "";
    if (control.value !== value) control.value = value;
    // An address from another report may name a solver that this one lacks.
    if (control.selectedIndex < 0) control.value = "";
  }
  const values = Object.fromEntries(controls.map((control) => [control.id, control.value]));
  const [among, key, order] = [state.getAll("among"), state.get("sort"), state.get("order")];
  // Sorting again would take the focus from a row.
  const wanted = JSON.stringify([values, among, key, order]);
  if (wanted === drawnTable) return;
  drawnTable = wanted;
  showRatios(values.measure);
  filterRows(values, among);
  sortRows(key, order);
  list.scrollTop = 0;
}

async function draw() {
  const { hash } = location;
  const { state } = address();
  drawTable(state);
  const named = rowOf(state.get("problem"));
  const isUnknown = state.has("problem") && !named;
  if (current) current.ariaCurrent = null;
  current = isUnknown ? null : named?.hidden === false ? named : visibleRows()[0];
  if (current) current.ariaCurrent = "true";
  const lack = isUnknown ? `This report has no problem named ${state.get("problem")}.` : "No problem matches.";
  const cards = current ? await cardsOf(current, state.get("solve")) : [notice(lack)];
  if (location.hash === hash) details.replaceChildren(...cards);
}

// The browser restores the scrolling of an address that was shown before, so only a new one lands.
async function arrive() {
  const isNew = !history.state;
  history.replaceState("shown", "");
  await draw();
  if (current) centreRow(current);
  const { place } = address();
  const target = place === "details" ? details.firstElementChild : byId(place);
  if (!isNew || !target) return;
  if (target.tabIndex < 0) target.tabIndex = -1;
  target.focus({ preventScroll: true });
  target.scrollIntoView();
}

const hashOf = (place, state) => `#${place}?${new URLSearchParams(state)}`.replace(/\?$/, "");

function visit(place, state) {
  history.pushState(null, "", hashOf(place, state));
  arrive();
}

function stateWith(changes) {
  const { state } = address();
  for (const [name, value] of Object.entries(changes)) value ? state.set(name, value) : state.delete(name);
  return state;
}

function change(place, changes) {
  history.replaceState("shown", "", hashOf(place, stateWith(changes)));
  return draw();
}

const choiceOf = (row) => ({ problem: row.dataset.problem, solve: "" });

addEventListener("popstate", arrive);
for (const link of document.querySelectorAll('a[href^="#"]')) {
  link.addEventListener("click", (event) => {
    if (event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    // A link to a section keeps the choices, and one to a solve brings its own.
    const [place, query] = link.hash.slice(1).split("?");
    visit(place, query ?? address().state);
  });
}
for (const control of controls) {
  const update = () => change("problems", { [control.id]: control.value });
  control.addEventListener(control.options ? "change" : "input", update);
}
byId("among").addEventListener("click", () => visit("list", stateWith({ among: "" })));
for (const heading of headings) {
  heading.addEventListener("click", () => {
    change("list", { sort: heading.dataset.key, order: heading.ariaSort === "ascending" ? "descending" : "" });
  });
}
body.addEventListener("click", async ({ target }) => {
  await change("list", choiceOf(target.closest("tr")));
  details.firstElementChild.scrollIntoView({ block: "nearest" });
});
list.addEventListener("keydown", (event) => {
  const row = event.target.closest("tbody tr") ?? current;
  if (event.key === "Enter" && row && !event.target.matches("button")) {
    return visit("details", stateWith(choiceOf(row)));
  }
  const visible = visibleRows();
  const next = visible[visible.indexOf(row) + { ArrowDown: 1, ArrowUp: -1 }[event.key]];
  if (!next) return;
  event.preventDefault();
  next.focus({ preventScroll: true });
  centreRow(next);
});
// Browsers limit how often the address may change, so a key that is held down chooses when it lifts.
body.addEventListener("keyup", ({ key, target }) => {
  if (["ArrowDown", "ArrowUp"].includes(key)) change("list", choiceOf(target));
});
details.addEventListener("keydown", ({ key }) => key === "Escape" && visit("list", address().state));
arrive();
