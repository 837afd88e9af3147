"""Sends a program's calls of IPOPT to pfsqp. It touches a tool only once the program imports it."""

import atexit
import os
import sys
from contextlib import AbstractContextManager

from pfsqp_bridges import _tally
from pfsqp_bridges._patches import Patches

_active: list["StandIn"] = []


class StandIn(AbstractContextManager["StandIn"]):
    """In effect from its making until `close`, the end of a `with` block, or the program's end."""

    def __init__(self, record: str | os.PathLike[str] | None = None) -> None:
        from pfsqp_bridges._stand_in import children

        self._patches = patches = Patches()
        self._is_first, self._recorder = not _tally.is_kept(), None
        try:
            if self._is_first:
                _tally.begin(patches)
                children.prepare(patches)
            take_over(patches, record)
            if record is not None:
                self._recorder = _tally.recorder
                patches.set_item(os.environ, "PFSQP_STAND_IN_RECORD", str(self._recorder.folder))
        except BaseException:
            patches.close()
            raise
        if self._is_first:
            print("pfsqp is standing in for IPOPT", file=sys.stderr)
        self._process = os.getpid()
        _active.append(self)
        atexit.register(self.close)

    def close(self) -> None:
        """Gives IPOPT back. Solvers that were made meanwhile stay pfsqp's."""
        if self not in _active or os.getpid() != self._process:
            return
        while (last := _active.pop()) is not self:
            _active.append(last)
            last.close()
        atexit.unregister(self.close)
        if self._is_first and (names := ", ".join(sorted(set(_tally.entries("ignored"))))):
            print(f"pfsqp had no use for these options of IPOPT's: {names}", file=sys.stderr)
        if self._recorder is not None:
            print(self._recorder.summary(), file=sys.stderr)
        self._patches.close()

    def __exit__(self, *_: object) -> None:
        self.close()


def stand_in(record: str | os.PathLike[str] | None = None) -> StandIn:
    """From now on, calls of IPOPT through CasADi, cyipopt, Pyomo and CVXPY go to pfsqp.

    A route to IPOPT that cannot be taken over raises RuntimeError. With `record`, each problem is
    also saved in that folder as a .nl file. As a context manager, it undoes itself at the end.
    """
    return StandIn(record)


def take_over(patches: Patches, record: str | os.PathLike[str] | None) -> None:
    """All that a child process needs, since its parent does the reporting."""
    from pfsqp_bridges._stand_in import commands, tools

    if record is not None:
        from pfsqp_bridges._recording import Recorder

        patches.set(_tally, "recorder", Recorder(record))
    if not tools.are_taken_over:
        tools.take_over(patches)
        commands.take_over(patches)
