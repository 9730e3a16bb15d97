"""Recording a run, and reading its report back with an HTML parser."""

import csv
from html.parser import HTMLParser
from xml.etree.ElementTree import TreeBuilder

from podfleet.report import write_report
from podfleet.running import run_simulation


class _Parser(HTMLParser):
    def __init__(self):
        super().__init__()
        self.tree = TreeBuilder()

    def handle_starttag(self, name, attributes):
        self.tree.start(name, dict(attributes))
        if name == "meta":
            self.tree.end(name)

    def handle_endtag(self, name):
        assert self.tree.end(name).tag == name

    def handle_data(self, text):
        self.tree.data(text)


class Page:
    def __init__(self, data):
        self.source, parser = data.decode(), _Parser()
        parser.feed(self.source)
        self.root = parser.tree.close()
        self.text = words(self.root.find("body"))

    def rows(self, table):
        rows = self.root.findall(f".//table[@id='{table}']/tbody/tr")
        return [[words(cell) for cell in row] for row in rows]

    def figure(self, caption):
        return next(f for f in self.root.iter("figure") if f.findtext("figcaption") == caption)

    @property
    def tiles(self):
        return {t.findtext("dt"): t.findtext("dd") for t in self.root.findall(".//dl/div")}


class Report(Page):
    def __init__(self, recording, result=None):
        self.recording, self.result, self.folder = recording, result, recording.with_suffix("")
        super().__init__(write_report(recording, tables=self.folder).read_bytes())

    def table(self, name):
        with (self.folder / f"{name}.csv").open(encoding="utf-8-sig", newline="") as file:
            return list(csv.DictReader(file))


def report_of(folder, setup, duration_s):
    result = run_simulation(setup, duration_s=duration_s, record=folder / "run.mcap")
    return Report(folder / "run.mcap", result)


def words(element):
    return " ".join(" ".join(element.itertext()).split())


def number(text):
    return float(text.split()[0].replace(",", "").replace("−", "-").rstrip("%"))


def reading(figure, percent):
    """What a reader finds on a chart's y axis at this height, going by its labels."""
    labels = figure.findall(".//text[@class='y']")
    (y0, low), (y1, high) = ((number(t.get("y")), number(t.text)) for t in (labels[0], labels[-1]))
    return low + (high - low) * (percent - y0) / (y1 - y0)


def bars(figure, kind):
    """Each bar's height in the axis's units, and its left edge and width from 0 to 1."""
    found = []
    for bar in figure.findall(f".//g[@class='{kind}']/rect"):
        x, y, width, height = (number(bar.get(key)) for key in ("x", "y", "width", "height"))
        found.append((reading(figure, y) - reading(figure, y + height), x / 100, width / 100))
    return found
