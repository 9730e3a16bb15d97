"""Asking a dispatcher for a forecast, and asking again until it is made."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from podfleet.asking import Asker, UnansweredError
from protocol.warehouse import ForecastAnswer, ForecastRequest

ANSWER_S = 4.0

_ASK_EVERY_S = 0.3
_TRIES = 3
_FAREWELL_S = 0.5


async def await_forecast(
    asker: Asker,
    request: ForecastRequest,
    on_progress: Callable[[float], object],
    *,
    find_s: float,
    warn: Callable[[str], None],
) -> ForecastAnswer:
    """The last answer. Raises `UnansweredError`. Cancelling this calls the forecast off."""
    ask, misses = partial(asker.ask, kind=ForecastAnswer, find_s=find_s), 0
    was_sent = False
    try:
        while True:
            try:
                answer = await ask(request, answer_s=ANSWER_S, warn=warn)
            except UnansweredError as error:
                misses, was_sent = misses + 1, was_sent or error.sent
                if misses == _TRIES or asker.doubt or not error.sent:
                    raise UnansweredError(sent=was_sent) from None
                continue
            if answer.forecast or answer.error:
                return answer
            misses, was_sent = 0, True
            on_progress(answer.progress)
            await asyncio.sleep(_ASK_EVERY_S)
    except asyncio.CancelledError:
        with suppress(UnansweredError):
            await ask(ForecastRequest(request.id, ()), find_s=0, answer_s=_FAREWELL_S)
        raise
