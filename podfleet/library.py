"""Finding users' rules: in a folder of files, and in installed packages."""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from importlib import invalidate_caches
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from types import ModuleType

from agents.dispatcher.budget import interrupted_after
from controller.policies.faults import RuleFault, describe
from controller.policies.registry import Registry, Rule, rules_in
from controller.policies.rules import BUILT_IN
from podfleet.errors import InputError

ENTRY_POINT_GROUP = "podfleet.rules"

_IMPORT_LIMIT_S = 30.0


class Library:
    """The built-in rules and the user's. What fails to load again stays as it last loaded."""

    def __init__(self, folder: Path | None = None, given: Iterable[Rule] = ()) -> None:
        if folder is not None and not folder.is_dir():
            raise InputError(f"--policies: {folder} is not a folder")
        self._folder = folder.resolve() if folder else None
        self._given = list(given)
        self._loaded: dict[str, list[Rule]] = {}
        self._sources: dict[Path, bytes] | None = None
        self._registry = Registry(BUILT_IN)

    def load(self) -> Registry:
        sources = {path: _read(path) for path in self._files()}
        if sources != self._sources or self._registry.problems:
            self._sources = sources
            self._registry = self._load(sources)
        return self._registry

    def _files(self) -> list[Path]:
        found = self._folder.glob("*.py") if self._folder else ()
        return sorted(path for path in found if not path.name.startswith("."))

    def _load(self, sources: dict[Path, bytes]) -> Registry:
        loaders: dict[str, Callable[[], list[Rule]]] = {
            f"entry point {point.name} = {point.value}": partial(_from_package, point)
            for point in entry_points(group=ENTRY_POINT_GROUP)
        }
        loaders |= {str(p): partial(_from_file, p) for p in sources if not p.name.startswith("_")}
        problems, loaded = [], {}
        with _importing_from(self._folder):
            for origin, load in loaders.items():
                try:
                    with interrupted_after(_IMPORT_LIMIT_S):
                        loaded[origin] = load()
                except (Exception, RuleFault, SystemExit) as error:
                    loaded[origin] = self._loaded.get(origin, [])
                    kept = ". Its rules stay as they were" if loaded[origin] else ""
                    problems.append(f"could not load {_where(error, origin)}{kept}")
        self._loaded = loaded

        rules = {str(each): each for each in BUILT_IN}
        for each in (*self._given, *(each for found in loaded.values() for each in found)):
            # The same place twice is one rule, imported by a second file.
            if (first := rules.setdefault(str(each), each)).source != each.source:
                file, line = each.source
                owner = "a built-in rule" if first in BUILT_IN else first.source[0]
                problems.append(f"{file}, line {line}: the name {each} is taken by {owner}")
        return Registry(rules.values(), problems)


def _read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError:
        return b""


def _from_file(path: Path) -> list[Rule]:
    # Compiled from the text, since cached bytecode can miss an edit made within the same second.
    module = ModuleType(f"podfleet_rules_{path.stem}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    exec(compile(path.read_bytes(), path, "exec", dont_inherit=True), vars(module))
    return rules_in(module)


def _from_package(point: EntryPoint) -> list[Rule]:
    found = point.load()
    if not isinstance(found, Rule | ModuleType):
        raise TypeError("it must name a rule, or a module of rules")
    return [found] if isinstance(found, Rule) else rules_in(found)


def _where(error: BaseException, origin: str) -> str:
    if origin.endswith(".py"):
        return describe(error, origin, 1)
    # A package's file is known only from where it failed: the innermost module-level frame.
    file, traceback = "", error.__traceback__
    while traceback is not None:
        code, traceback = traceback.tb_frame.f_code, traceback.tb_next
        file = code.co_filename if code.co_name == "<module>" else file
    if file or isinstance(error, SyntaxError):
        return f"{origin}: {describe(error, file, 1)}"
    return f"{origin}: {error}"


@contextmanager
def _importing_from(folder: Path | None) -> Iterator[None]:
    """Let the files import each other, afresh at each load, and leave nothing in the folder."""
    if folder is None:
        yield
        return
    for name, module in list(sys.modules.items()):
        file = vars(module).get("__file__") if isinstance(module, ModuleType) else None
        if name != "__main__" and file and Path(file).parent == folder:
            del sys.modules[name]
    invalidate_caches()
    sys.path.append(str(folder))
    wrote, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    try:
        yield
    finally:
        sys.dont_write_bytecode = wrote
        sys.path.remove(str(folder))
