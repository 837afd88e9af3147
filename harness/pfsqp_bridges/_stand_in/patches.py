"""Changes to other modules that can be undone, and that can wait for a module's import."""

import sys
from collections.abc import Callable, MutableMapping
from contextlib import ExitStack
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

Hook = Callable[[Any], None]
_ABSENT = object()


def cannot_take_over(what: str, advice: str) -> RuntimeError:
    return RuntimeError(f"pfsqp cannot stand in for IPOPT in {what}; {advice}")


class Patches(MetaPathFinder):
    def __init__(self) -> None:
        self._undoing = ExitStack()
        self._hooks: dict[str, Hook] = {}
        self._sought: set[str] = set()
        self._stand_ins: dict[str, Callable[[], ModuleType]] = {}

    def set(self, owner: Any, name: str, value: Any) -> None:
        if (before := vars(owner).get(name, _ABSENT)) is _ABSENT:
            self.on_undo(delattr, owner, name)
        else:
            self.on_undo(setattr, owner, name, before)
        setattr(owner, name, value)

    def set_item(self, mapping: MutableMapping[Any, Any], key: Any, value: Any) -> None:
        if key in mapping:
            self.on_undo(mapping.__setitem__, key, mapping[key])
        else:
            self.on_undo(mapping.pop, key, None)
        mapping[key] = value

    def on_undo(self, action: Callable[..., Any], *arguments: Any) -> None:
        self._undoing.callback(action, *arguments)

    def undo(self) -> None:
        self._undoing.close()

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
        self.on_undo(sys.modules.pop, name, None)

    def find_spec(self, name: str, path: Any, target: Any = None) -> ModuleSpec | None:
        if name in self._stand_ins:
            return ModuleSpec(name, _Made(self._stand_ins[name]), is_package=True)
        if name not in self._hooks or name in self._sought:
            return None
        self._sought.add(name)  # Pyomo's own finder asks all the others too
        try:
            specs = (finder.find_spec(name, path, target) for finder in sys.meta_path)
            spec = next(filter(None, specs), None)
        finally:
            self._sought.remove(name)
        if spec and spec.loader:
            spec.loader = _Hooked(spec.loader, self._hooks[name])
        return spec

    def _watch_imports(self) -> None:
        if self not in sys.meta_path:
            sys.meta_path.insert(0, self)
            self.on_undo(sys.meta_path.remove, self)


class _Made(Loader):
    def __init__(self, make: Callable[[], ModuleType]) -> None:
        self._make = make

    def exec_module(self, module: ModuleType) -> None:
        source = self._make()
        vars(module).update({name: getattr(source, name) for name in source.__all__})
        vars(module).update(__all__=source.__all__, __file__=source.__file__)


class _Hooked(Loader):
    def __init__(self, loader: Any, hook: Hook) -> None:
        self._loader, self._hook = loader, hook

    def __getattr__(self, name: str) -> Any:
        return getattr(self._loader, name)

    def create_module(self, spec: ModuleSpec) -> ModuleType | None:
        return self._loader.create_module(spec)

    def exec_module(self, module: Any) -> None:
        module.__loader__ = module.__spec__.loader = self._loader
        self._loader.exec_module(module)
        self._hook(module)
