"""Changes to other modules that can be undone, and that can wait for a module's import."""

import sys
from collections.abc import Callable, Iterator, MutableMapping
from contextlib import ExitStack, contextmanager
from copy import copy
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any, cast

Hook = Callable[[Any], None]
_ABSENT = object()


def cannot_take_over(what: str, advice: str) -> RuntimeError:
    return RuntimeError(f"pfsqp cannot stand in for IPOPT in {what}; {advice}")


class Patches(ExitStack):
    """`close` undoes them. To Python's imports, it is a finder and a loader."""

    def __init__(self) -> None:
        super().__init__()
        self._hooks: dict[str, Hook] = {}
        self._sought: set[str] = set()
        self._stand_ins: dict[str, Callable[[], ModuleType]] = {}

    def set(self, owner: Any, name: str, value: Any) -> None:
        if (before := vars(owner).get(name, _ABSENT)) is _ABSENT:
            self.callback(delattr, owner, name)
        else:
            self.callback(setattr, owner, name, before)
        setattr(owner, name, value)

    def set_item(self, mapping: MutableMapping[Any, Any], key: Any, value: Any) -> None:
        """None removes it."""
        self.callback(_put, mapping, key, mapping.get(key))
        _put(mapping, key, value)

    def after_import(self, name: str, hook: Hook) -> None:
        """At once, if the module is there already."""
        self._watch_imports()
        if name in sys.modules:
            hook(sys.modules[name])
        else:
            self._hooks[name] = hook

    def in_place_of(self, name: str, make: Callable[[], ModuleType]) -> None:
        self._watch_imports()
        self._stand_ins[name] = make
        self.callback(sys.modules.pop, name, None)

    def find_spec(self, name: str, path: Any, target: Any = None) -> ModuleSpec | None:
        if name in self._stand_ins:
            return ModuleSpec(name, cast(Any, self), is_package=True)
        if name not in self._hooks or name in self._sought:
            return None
        self._sought.add(name)  # Pyomo's own finder asks all the others too
        try:
            specs = (finder.find_spec(name, path, target) for finder in sys.meta_path)
            spec = next(filter(None, specs), None)
        finally:
            self._sought.remove(name)
        if spec and spec.loader:
            execute, hook, loader = spec.loader.exec_module, self._hooks[name], copy(spec.loader)
            vars(loader)["exec_module"] = lambda module: [step(module) for step in (execute, hook)]
            spec.loader = loader
        return spec

    def create_module(self, spec: ModuleSpec) -> None:
        """Python then makes a plain one."""

    def exec_module(self, module: ModuleType) -> None:
        source = self._stand_ins[module.__name__]()
        vars(module).update({name: getattr(source, name) for name in source.__all__})
        vars(module).update(__all__=source.__all__, __file__=source.__file__)

    def _watch_imports(self) -> None:
        if self not in sys.meta_path:
            sys.meta_path.insert(0, self)
            self.callback(sys.meta_path.remove, self)


def _put(mapping: MutableMapping[Any, Any], key: Any, value: Any) -> None:
    mapping.pop(key, None) if value is None else mapping.update({key: value})


@contextmanager
def unseen_by_pyomo() -> Iterator[None]:
    """Once anything imports SciPy, Pyomo imports `scipy.stats` and more, which takes seconds.

    If it does not see the import, it waits until it uses SciPy itself.
    """
    pyomo = sys.modules.get("pyomo.common.dependencies")
    hooks = pyomo.DeferredImportCallbackFinder._callbacks if pyomo else {}
    with Patches() as patches:
        patches.set_item(hooks, "scipy", None)
        yield
