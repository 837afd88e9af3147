"""Sends a program's calls of IPOPT to pfsqp. It touches a tool only once the program imports it."""

import atexit
import os
import sys
from types import TracebackType
from typing import Self

_active: list["StandIn"] = []


class StandIn:
    """In effect from its making until `close`, the end of a `with` block, or the program's end."""

    def __init__(self, record: str | os.PathLike[str] | None = None) -> None:
        from pfsqp_bridges import _recording
        from pfsqp_bridges._stand_in import commands, tools
        from pfsqp_bridges._stand_in.patches import Patches

        self._patches = patches = Patches()
        self._recorder = None if record is None else _recording.Recorder(record)
        try:
            if self._recorder is not None:
                patches.set(_recording, "recorder", self._recorder)
            if not _active:
                tools.take_over(patches)
                commands.take_over(patches)
                print("pfsqp is standing in for IPOPT", file=sys.stderr)
        except BaseException:
            patches.undo()
            raise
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
        self._patches.undo()
        if self._recorder is not None:
            print(self._recorder.summary(), file=sys.stderr)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _kind: object, _error: object, _traceback: TracebackType | None) -> None:
        self.close()


def stand_in(record: str | os.PathLike[str] | None = None) -> StandIn:
    """From now on, calls of IPOPT through CasADi, cyipopt, Pyomo and CVXPY go to pfsqp.

    A route to IPOPT that cannot be taken over raises RuntimeError. With `record`, each problem is
    also saved in that folder as a .nl file. As a context manager, it undoes itself at the end.
    """
    return StandIn(record)
