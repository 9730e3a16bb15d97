"""A user's driver: loading its file, and calling it so that whatever it does wrong is named."""

import asyncio
import inspect
import signal
import sys
from collections.abc import Sequence
from pathlib import Path
from reprlib import repr as short
from traceback import walk_stack
from types import FrameType, ModuleType
from typing import Any

from agents.robot.driver import DriverFailure, Pose
from controller.policies.faults import RuleFault, describe
from podfleet.errors import InputError
from podfleet.files.text import decode, is_legacy, quoted, read_bytes
from podfleet.words import printable

_PARAMETERS = {
    "pose": (),
    "drive_to": ("x", "y", "theta", "speed"),
    "lift": (),
    "lower": (),
    "stop": (),
    "open": (),
    "close": (),
    "battery": (),
}
_LIMITS_S = {"open": 30.0, "close": 5.0, "pose": 2.0, "battery": 2.0, "stop": 2.0}
_UNWIND_S = 0.1
"""How long a stop waits for a cancelled call's own clean-up, which might otherwise undo it."""
_BLOCKED_S = 2.0
_FAR = 1e6


class DriverFile:
    """An `agents.robot.driver.Driver`. Make it inside the loop, which the user's class may need."""

    def __init__(self, path: Path, options: Sequence[str], *, lifts: bool) -> None:
        self._file, self._lifts = str(path), lifts
        self._cancelled: dict[asyncio.Task[Any], str] = {}
        given, kind = _options(options), _load(path)
        for name in _PARAMETERS:
            self._check(kind, name)
        try:
            signature = inspect.signature(kind)
            signature.bind_partial(**given)
            signature.bind(**given)
        except TypeError as error:
            takes = ", ".join(inspect.signature(kind).parameters) or "none"
            raise InputError(
                f"{path}: --driver-option: {printable(str(error))}. Its options are: {takes}"
            ) from None
        try:
            self._driver = kind(**given)
        except (Exception, SystemExit) as error:
            raise InputError(str(self.failure(error, _line(kind.__init__)))) from None

    def has(self, name: str) -> bool:
        return hasattr(type(self._driver), name)

    async def open(self) -> None:
        if self.has("open"):
            await self._call("open")

    async def close(self) -> None:
        if self.has("close"):
            await self._call("close")

    async def pose(self) -> Pose:
        pose = await self._call("pose")
        try:
            x, y, theta = map(_number, pose)
        except Exception:
            what = f"returned {short(pose)}, which is not three finite numbers (x, y, theta)"
            raise self.blame("pose", what) from None
        return x, y, theta

    async def battery(self) -> float:
        share = await self._call("battery") if self.has("battery") else 1.0
        try:
            if 0 <= _number(share) <= 1:
                return float(share)
        except Exception:
            pass
        raise self.blame("battery", f"returned {short(share)}, which is not from 0 to 1")

    async def drive_to(self, x: float, y: float, theta: float | None, speed: float) -> None:
        await self._call("drive_to", x, y, theta, speed)

    async def set_lift(self, up: bool) -> None:
        if self._lifts:
            await self._call("lift" if up else "lower")

    async def stop(self) -> None:
        if self._cancelled:
            await asyncio.wait(list(self._cancelled), timeout=_UNWIND_S)
        await self._call("stop")
        if self._cancelled:
            await asyncio.wait(list(self._cancelled), timeout=_LIMITS_S["stop"])
            # What it did meanwhile may have set the robot going again.
            await self._call("stop")
        for task, name in self._cancelled.items():
            task.cancel()
            raise self.blame(name, "goes on after it was cancelled")

    async def break_blocks(self) -> None:
        """Interrupt its code if that holds up the loop, and with it every stop. Only Unix can."""
        if sys.platform == "win32":
            return
        codes = {name: _code(getattr(self._driver, name, None)) for name in _PARAMETERS}
        files = {code.co_filename for code in codes.values() if code}

        def interrupt(_: int, frame: FrameType | None) -> None:
            running = {each.f_code for each, _ in walk_stack(frame)}
            if codes["open"] not in running and any(c.co_filename in files for c in running):
                raise RuleFault(f"it has blocked the bridge for {_BLOCKED_S:g} s; await instead")

        before = signal.signal(signal.SIGALRM, interrupt)
        try:
            while True:
                signal.setitimer(signal.ITIMER_REAL, _BLOCKED_S, _BLOCKED_S)
                await asyncio.sleep(_BLOCKED_S / 10)
        finally:
            signal.setitimer(signal.ITIMER_REAL, 0)
            signal.signal(signal.SIGALRM, before)

    def blame(self, function: str, what: str) -> DriverFailure:
        code = _code(getattr(self._driver, function))
        place = f"{code.co_filename}, line {code.co_firstlineno}" if code else self._file
        return DriverFailure(f"{place}: {function}() {printable(what)}")

    def failure(self, error: BaseException, line: int = 1) -> DriverFailure:
        return DriverFailure(printable(describe(error, self._file, line), 1000))

    async def _call(self, name: str, *arguments: object) -> Any:
        """In a task of its own, so that we get on even if it swallows its cancellation."""
        function, limit_s = getattr(self._driver, name), _LIMITS_S.get(name)

        async def outcome() -> tuple[Any, BaseException | None]:
            try:
                return await function(*arguments), None
            except BaseException as error:
                return None, error

        task = asyncio.create_task(outcome())
        try:
            await asyncio.wait([task], timeout=limit_s)
        finally:
            if is_late := task.cancel():
                self._cancelled[task] = name
                task.add_done_callback(self._cancelled.pop)
        if is_late:
            raise self.blame(name, f"has not returned in {limit_s:g} s")
        value, error = task.result()
        if error is not None:
            raise self.failure(error, _line(function))
        return value

    def _check(self, kind: type[Any], name: str) -> None:
        form = f"async def {name}({', '.join(('self', *_PARAMETERS[name]))})"
        function, is_lift = getattr(kind, name, None), name in ("lift", "lower")
        if function is None:
            if name in ("pose", "drive_to", "stop") or (is_lift and self._lifts):
                hint = ". For a robot with no lift, set pretend_lift in its profile" * is_lift
                raise InputError(f"{self._file}: Driver lacks `{form}`{hint}")
            return
        try:
            inspect.signature(function).bind(kind, *_PARAMETERS[name])
            if inspect.iscoroutinefunction(function):
                return
        except (TypeError, ValueError):
            pass
        raise InputError(f"{self._file}, line {_line(function)}: {name} must be `{form}`")


def _options(given: Sequence[str]) -> dict[str, str]:
    options = {}
    for option in given:
        key, equals, value = (part.strip() for part in option.partition("="))
        if not (key and equals):
            raise InputError(f"--driver-option {quoted(option)}: write it as KEY=VALUE")
        options[key.replace("-", "_")] = value
    return options


def _load(path: Path) -> type[Any]:
    data = read_bytes(path, max_mb=1)
    text = decode(data, source=str(path))
    module = ModuleType("podfleet_driver")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    sys.path.append(str(path.resolve().parent))
    try:
        # Python itself reads a code page that the file declares.
        source = data if is_legacy(text) else text
        exec(compile(source, path, "exec", dont_inherit=True), vars(module))
    except (Exception, SystemExit) as error:
        raise InputError(
            f"could not load {printable(describe(error, str(path), 1), 1000)}"
        ) from None
    kind = vars(module).get("Driver")
    if not isinstance(kind, type):
        raise InputError(f"{path}: there is no class named Driver")
    return kind


def _number(value: Any) -> float:
    if isinstance(value, str | bytes) or not abs(number := float(value)) < _FAR:
        raise ValueError
    return number


def _code(function: Any) -> Any:
    return getattr(inspect.unwrap(function), "__code__", None)


def _line(function: Any) -> int:
    code = _code(function)
    return int(code.co_firstlineno) if code else 1
