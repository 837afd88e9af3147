// The cards of one problem's solves.

// Strings become text nodes, so nothing from a run is ever parsed as HTML.
function element(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children.filter(Boolean));
  return node;
}

const notice = (text) => element("p", { className: "warning", tabIndex: -1 }, text);

async function unpack(base64) {
  const bytes = Uint8Array.from(atob(base64), (character) => character.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

function cardOf(problem, { solver, verdict, reason, plot, isPlotLeftOut, facts = {}, traceback }) {
  const title = `${problem} · ${solver || "all solvers"}`;
  const badge = verdict && element("mark", {}, verdict);
  if (badge) badge.dataset.verdict = verdict;
  const src = "data:image/svg+xml," + encodeURIComponent(plot);
  const fact = ([name, text]) => element("span", { className: "fact" }, element("span", {}, name), ` ${text}`);
  return element(
    "article",
    { className: "panel", tabIndex: 0, ariaLabel: title },
    element("h3", {}, title, " ", badge),
    reason && element("p", { className: "reason" }, reason),
    plot && element("div", { className: "scroll" }, element("img", { src, alt: `Trace of ${title}` })),
    isPlotLeftOut && notice("This solve's plot is only in figures/traces."),
    ...Object.entries(facts).map(fact),
    traceback && element("pre", {}, traceback),
  );
}

// The solve of the solver `first` leads, if there is one.
async function cardsOf(row, first) {
  const solves = await unpack(row.dataset.details);
  solves.sort((a, b) => (b.solver === first) - (a.solver === first));
  const cards = solves.map((solve) => cardOf(row.dataset.problem, solve));
  // Waiting for the plots keeps the page from jumping.
  await Promise.allSettled(cards.map((card) => card.querySelector("img")?.decode()));
  return cards;
}
