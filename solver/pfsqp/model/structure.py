"""What the pattern of a square system's Jacobian says of it (Dulmage and Mendelsohn)."""

from graphlib import TopologicalSorter
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra, maximum_bipartite_matching

from pfsqp.model.precision import SHORT_MOVE
from pfsqp.model.start import displaced
from pfsqp.model.user_problem import UserPoint
from pfsqp.names import listed


class Structure:
    def __init__(self, point: UserPoint) -> None:
        self._problem = problem = point.problem
        self._unknowns = np.flatnonzero(problem.variables.lower < problem.variables.upper)
        # A little way off, no slope is zero by chance.
        move = SHORT_MOVE * np.random.default_rng(0).uniform(0.5, 1.0, problem.n)
        with problem.domain.probing():
            nearby = problem.at(displaced(problem, point.x, move)).jacobian
        pattern = (csr_array(point.jacobian) != 0) + (csr_array(nearby) != 0)
        self._pattern = pattern[:, self._unknowns].astype(float)
        self._column_of = maximum_bipartite_matching(self._pattern, "column")  # for each row

    @property
    def is_singular(self) -> bool:
        return bool((self._column_of < 0).any())

    def fault(self) -> str:
        """The rows that compete for too few variables, and the variables that too few rows hold."""
        if not self.is_singular:
            return ""
        problem, row_of = self._problem, np.full(self._unknowns.size, -1)
        matched = np.flatnonzero(self._column_of >= 0)
        row_of[self._column_of[matched]] = matched
        rows = _reached(self._pattern, self._column_of, row_of)
        variables = self._unknowns[_reached(csr_array(self._pattern.T), row_of, self._column_of)]
        return (
            "; the equations are structurally singular: "
            f"too few variables occur in {listed(problem.row_name, rows)}, "
            f"and too few equations hold {listed(problem.variable_name, variables)}"
        )

    def stages(self, most: int) -> list[tuple[NDArray[np.intp], NDArray[np.intp]]]:
        """Rows and their variables, in an order in which no stage needs a later one's."""
        needs = self._pattern[:, self._column_of].tocoo()
        count, block_of = connected_components(needs, connection="strong")
        later, earlier = block_of[needs.row], block_of[needs.col]
        is_link = later != earlier
        links = csr_array((needs.data[is_link], (later[is_link], earlier[is_link])), (count, count))
        depths = _depths(links)
        stage_of = depths[block_of] * min(most, depths.max() + 1) // (depths.max() + 1)
        order = np.argsort(stage_of, kind="stable")
        groups = np.split(order, np.flatnonzero(np.diff(stage_of[order])) + 1)
        return [(rows, self._unknowns[self._column_of[rows]]) for rows in groups]

    def blocks(self, rows: NDArray[np.intp]) -> NDArray[np.int32]:
        """Within a stage, a label for each set of rows that shares no variable with the rest."""
        return connected_components(self._pattern[rows][:, self._column_of[rows]])[1]


def _depths(links: Any) -> NDArray[np.intp]:
    """The longest way to each node of a graph with no cycles."""
    needs = np.split(links.indices, links.indptr[1:-1])
    graph, depths = dict(enumerate(map(np.ndarray.tolist, needs))), [0] * len(needs)
    for node in TopologicalSorter(graph).static_order():
        depths[node] = 1 + max((depths[earlier] for earlier in graph[node]), default=-1)
    return np.array(depths)


def _reached(pattern: Any, partners: Any, owners: Any) -> NDArray[np.intp]:
    """The unmatched rows of the pattern, and those that paths through partners lead to."""
    entries = pattern.tocoo()
    is_owned = owners[entries.col] >= 0
    links = entries.row[is_owned], owners[entries.col[is_owned]].astype(entries.row.dtype)
    graph = csr_array((entries.data[is_owned], links), (partners.size, partners.size))
    distances = dijkstra(graph, indices=np.flatnonzero(partners < 0), min_only=True)
    return np.flatnonzero(np.isfinite(distances))
