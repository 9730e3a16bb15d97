"""A recording's result: the recount, held against what the run itself came to."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from math import isclose
from typing import Any, TypeVar

from msgspec import UNSET, Struct, UnsetType, to_builtins

from podfleet.errors import InputError
from podfleet.recording.reader import Recording
from podfleet.recording.recounting import recount
from podfleet.words import clock_time, printable
from protocol.codec import BadMessage, convert, decode
from protocol.topics import VERDICT
from protocol.warehouse import Verdict, WaveReport

T = TypeVar("T")

_ROUNDING = 1e-9
"""After a restart the dispatcher may add the same terms in another order."""


class _Uncounted(Struct):
    """The keys of a result that no recount gives."""

    stock_fill: float | UnsetType = UNSET
    collisions: int | UnsetType = UNSET
    release_overlaps: int | UnsetType = UNSET
    longest_stall_s: float | UnsetType = UNSET
    stock_error: int | UnsetType = UNSET
    rows_skipped: int | UnsetType = UNSET
    skipped: dict[str, int] = {}
    waves: list[WaveReport] = []
    longest_lag_s: float | None = None
    overload_fraction: float | None = None
    dropped: dict[str, int] = {}
    alerts: list[str] = []
    failures: list[str] = []


def recounted_result(recording: Recording) -> dict[str, Any]:
    """Under the keys of a run's result. Each difference from the stored one is a failure."""
    counted, rest = recount(recording).to_dict(), reported(recording)
    rest["failures"] += differences(counted, recording.result)
    return counted | rest


def reported(recording: Recording) -> dict[str, Any]:
    """What no recount gives: from the stored result, or else as it was last said on the bus."""
    known = recording.result
    if known is None:
        status = recording.last_status()
        said = (status.waves, status.dropped, status.alerts) if status else ()
        known = dict(zip(("waves", "dropped", "alerts"), to_builtins(said), strict=False))
        if status:
            known["stock_fill"] = status.fill
        if lag := status and status.lag:
            known |= {"longest_lag_s": lag.longest_s, "overload_fraction": lag.overload_fraction}
    rest = _checked(recording, known, _Uncounted)
    rest.skipped = {printable(reason): rows for reason, rows in rest.skipped.items()}
    if rest.collisions is UNSET and (verdict := _last_verdict(recording)):
        rest.collisions, rest.release_overlaps = verdict.collisions, verdict.release_overlaps
        rest.longest_stall_s, rest.stock_error = verdict.longest_stall_s, verdict.stock_error
        rest.failures += verdict.findings
    return dict(to_builtins(rest))


def final_verdict(recording: Recording) -> Verdict | None:
    """The one in the run's own result, which has the last stock audit in it."""
    own = recording.result or {}
    if "collisions" not in own:
        return None
    more = {"run_id": recording.start.run_id, "findings": own.get("failures", ())}
    counts = {key: own[key] for key in Verdict.__struct_fields__ if key in own}
    return _checked(recording, counts | more, Verdict)


def _checked(recording: Recording, stored: dict[str, Any], kind: type[T]) -> T:
    try:
        return convert(stored, kind)
    except BadMessage as error:
        raise InputError(f"{recording.path} is damaged: {printable(str(error))}") from None


def _last_verdict(recording: Recording) -> Verdict | None:
    for _, message in recording.latest([recording.topics.of(VERDICT)], recording.end_s):
        with suppress(BadMessage):
            if (verdict := decode(message.payload, Verdict)).run_id == recording.start.run_id:
                return verdict
    return None


def differences(counted: Mapping[str, Any], stored: Mapping[str, Any] | None) -> Iterator[str]:
    """Between a recount and the run's own result, in words."""
    if stored is None:
        return
    yield from _unequal(counted, stored, "")
    ours, theirs = counted["periods"], stored.get("periods")
    if not isinstance(theirs, list) or len(theirs) != len(ours):
        yield "the recount has other periods than the run"
    elif len(ours) > 1:
        for period, own in zip(ours, theirs, strict=True):
            where = f" from {clock_time(period['start_s'])}"
            yield from _unequal(period, own if isinstance(own, dict) else {}, where)


def _unequal(counted: Mapping[str, Any], stored: Mapping[str, Any], where: str) -> Iterator[str]:
    for key, value in counted.items():
        own = stored.get(key)
        if key != "periods" and not _is_same(value, own):
            yield f"the recount gives {key}{where} as {value}, and the run had {own!r:.200}"


def _is_same(value: object, own: object) -> bool:
    if isinstance(value, float) and isinstance(own, float):
        return isclose(value, own, rel_tol=_ROUNDING, abs_tol=_ROUNDING)
    return value == own
