"""Finding users' rules: in a folder of files, and in installed packages."""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from importlib import invalidate_caches
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from types import ModuleType

from agents.dispatcher.budget import interrupted_after
from controller.policies.faults import describe
from controller.policies.registry import Registry
from controller.policies.rule import Rule, rules_in
from controller.policies.rules import BUILT_IN
from podfleet.errors import InputError
from podfleet.model import weights

ENTRY_POINT_GROUP = "podfleet.rules"

_IMPORT_LIMIT_S = 30.0


class Library:
    """The built-in rules and the user's. What fails to load again stays as it last loaded."""

    def __init__(self, folder: Path | None = None, given: Iterable[Rule] = ()) -> None:
        if folder is not None and not folder.is_dir():
            raise InputError(f"--policies: {folder} is not a folder")
        self.folder = folder.resolve() if folder else None
        self._given = list(given)
        self._loaded: dict[str, list[Rule]] = {}
        self._digests: dict[str, bytes] = {}
        """What each origin's rules were loaded from. Those that stay the same keep their memory."""

    def load(self) -> Registry:
        problems = self._refresh()
        rules = {str(each): each for each in built_in()}
        for each in (*self._given, *(each for found in self._loaded.values() for each in found)):
            first = rules.setdefault(str(each), each)
            # The same place twice is one rule, imported by a second file.
            if first is each or (first.source == each.source and each not in self._given):
                continue
            file, line = each.source
            owner = "a built-in rule" if first in built_in() else first.source[0]
            problems.append(f"{file}, line {line}: the name {each} is taken by {owner}")
            if each in self._given:
                raise InputError(problems[-1])
        return Registry(rules.values(), problems)

    def _files(self) -> list[Path]:
        patterns = ("*.py", f"*{weights.SUFFIX}")
        found = (
            [path for each in patterns for path in self.folder.glob(each)] if self.folder else ()
        )
        return sorted(path for path in found if not path.name.startswith("."))

    def _refresh(self) -> list[str]:
        """Load what is new or changed, and return what went wrong."""
        loaders: dict[str, tuple[bytes, Callable[[], list[Rule]]]] = {
            f"entry point {point.name} = {point.value}": (b"", partial(_from_package, point))
            for point in entry_points(group=ENTRY_POINT_GROUP)
        }
        files = self._files()
        helpers = b"".join(_read(path) for path in files if path.name.startswith("_"))
        for path in files:
            if not path.name.startswith("_"):
                loaders[str(path)] = (_read(path) + helpers, partial(_from_file, path))
        self._loaded = {origin: self._loaded.get(origin, []) for origin in loaders}
        self._digests = {o: digest for o, digest in self._digests.items() if o in loaders}
        problems = []
        with _importing_from(self.folder):
            for origin, (digest, load) in loaders.items():
                if self._digests.get(origin) == digest:
                    continue
                try:
                    with interrupted_after(_IMPORT_LIMIT_S):
                        self._loaded[origin], self._digests[origin] = load(), digest
                except KeyboardInterrupt:
                    raise
                except BaseException as error:
                    kept = ". Its rules stay as they were" if self._loaded[origin] else ""
                    problems.append(f"could not load {_where(error, origin)}{kept}")
        return problems


@cache
def built_in() -> tuple[Rule, ...]:
    return (*BUILT_IN, weights.rule_in(weights.SHIPPED))


def _read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError:
        return b""


def _from_file(path: Path) -> list[Rule]:
    if path.name.endswith(weights.SUFFIX):
        return [weights.rule_in(path)]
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
    if isinstance(error, InputError) and origin.endswith(weights.SUFFIX):
        return str(error)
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
    # It stays on the path, for imports inside a rule.
    if str(folder) not in sys.path:
        sys.path.append(str(folder))
    wrote, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    try:
        yield
    finally:
        sys.dont_write_bytecode = wrote
