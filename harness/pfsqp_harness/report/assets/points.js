// The points of the figures, which name their problems and lead to them.

const REACH = 14; // pixels from a point, within which it is picked
const tip = byId("tip");

// A picture lists x and y in thousandths of its size, a problem and a solver, for each of its points.
function pointsOf(image) {
  return [...image.dataset.spots.matchAll(/(\S+) (\S+) (\S+) (\S+)/g)].map(([, x, y, row, solver]) => (
    { x, y, problem: rows[row].dataset.problem, solver: solverNames[solver] }
  ));
}

// The nearest point, and all that coincide with it.
function pointsAt(image, { clientX, clientY }) {
  const points = (image.points ??= pointsOf(image));
  const { left, top, width, height } = image.getBoundingClientRect();
  const distances = points.map(({ x, y }) => (
    Math.hypot(left + (x * width) / 1000 - clientX, top + (y * height) / 1000 - clientY)
  ));
  const least = distances.reduce((a, b) => Math.min(a, b), REACH);
  return points.filter((_, i) => distances[i] === least);
}

function showTip(points, { clientX, clientY }) {
  const lines = solverNames.flatMap((solver) => {
    const problems = points.filter((point) => point.solver === solver).map((point) => point.problem);
    return problems.length ? `${problems.join(", ")} · ${solver}` : [];
  });
  tip.textContent = lines.join("\n");
  tip.hidden = !points.length;
  const { clientWidth, clientHeight } = document.documentElement;
  const { width, height } = tip.getBoundingClientRect();
  const within = (wanted, room) => `${Math.max(0, Math.min(wanted + REACH, room))}px`;
  tip.style.left = within(clientX, clientWidth - width);
  tip.style.top = within(clientY, clientHeight - height);
}

for (const image of document.querySelectorAll("img[data-spots]")) {
  image.addEventListener("mousemove", (event) => {
    const points = pointsAt(image, event);
    image.style.cursor = points.length ? "pointer" : "";
    showTip(points, event);
  });
  image.addEventListener("mouseleave", () => (tip.hidden = true));
  image.addEventListener("click", (event) => {
    const points = pointsAt(image, event);
    const problems = [...new Set(points.map((point) => point.problem))];
    tip.hidden = true;
    if (problems.length > 1) visit("list", problems.map((problem) => ["among", problem]));
    else if (problems.length) visit("details", { problem: problems[0], solve: points[0].solver });
  });
}
