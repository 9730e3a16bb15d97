"""The box that shows a forecast's progress, and then the forecast."""

from podfleet.forecast import wording
from podfleet.monitor.dialogues import Dialogue
from podfleet.monitor.lines import Line, at_most, line, wrapped
from podfleet.monitor.symbols import AMBER, GREY
from podfleet.words import printable
from protocol.warehouse import Forecast

_LONGEST_NAME = 40


class ForecastBox(Dialogue):
    title, keys, widest = "forecast", "any key closes   C shows it again", 100

    def __init__(self, candidate: str) -> None:
        self.candidate, self.progress = candidate, 0.0
        self.outcome: Forecast | str | None = None
        """In words, if there will be no forecast."""

    def note_progress(self, progress: float) -> None:
        self.progress = progress

    def body(self, width: int, height: int) -> list[Line]:
        forecast = self.outcome
        if forecast is None:
            name = printable(self.candidate, _LONGEST_NAME)
            words = f"Simulating {name} and the present rules: {self.progress:.0%}"
            return wrapped(words, width) + wrapped("The site goes on as it is.", width, GREY)
        if isinstance(forecast, str):
            return at_most(wrapped(f"No forecast: {printable(forecast, 1000)}", width), height)
        lines = [*wrapped(wording.extent(forecast), width, GREY), [], *_table(forecast), []]
        for failure in forecast.failures:
            lines += wrapped(printable(failure, 1000), width, AMBER)
        for remark in wording.remarks(forecast):
            lines += wrapped(remark, width)
        return at_most(lines, height)

    def press(self, key: str, text: str) -> Dialogue | None:
        return None


def _table(forecast: Forecast) -> list[Line]:
    """On its side, since two columns fit a narrow terminal and six do not."""
    columns = [wording.HEADINGS, *wording.rows(forecast, _LONGEST_NAME)]
    widths = [max(map(len, column)) + 3 for column in columns]
    return [
        line((row[0].ljust(widths[0]), GREY), "".join(map(str.ljust, row[1:], widths[1:])))
        for row in zip(*columns, strict=True)
    ]
