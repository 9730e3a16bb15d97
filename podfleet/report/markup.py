"""HTML and SVG as a tree. Text enters only as text, so nothing can forget to escape it."""

from collections.abc import Iterable, Sequence
from xml.etree.ElementTree import Element, tostring

from podfleet.words import printable

Child = Element | str | None

_LONGEST_TEXT = 1000
_MOST_LISTED = 20


def tag(name: str, /, *children: Child, **attributes: str | float | None) -> Element:
    """`class_` stands for `class`, and `aria_label` for `aria-label`. None is left out."""
    element = Element(name)
    for key, value in attributes.items():
        if value is not None:
            element.set(key.rstrip("_").replace("_", "-"), _plain(str(value), limit=None))
    for child in children:
        if isinstance(child, Element):
            element.append(child)
        elif child is not None and len(element):
            element[-1].tail = (element[-1].tail or "") + _plain(child)
        elif child is not None:
            element.text = (element.text or "") + _plain(child)
    return element


def document(root: Element) -> bytes:
    return f"<!DOCTYPE html>\n{tostring(root, encoding='unicode', method='html')}\n".encode()


def section(key: str, heading: str, *children: Child) -> Element:
    return tag("section", tag("h2", heading), *children, id=key)


def note(*children: Child) -> Element:
    return tag("p", *children, class_="note")


def table(
    key: str, headings: Sequence[Child], rows: Iterable[Sequence[Child]], *, words: int = 1
) -> Element:
    """The first `words` columns hold text, and the others figures."""

    def row(cell: str, cells: Sequence[Child]) -> Element:
        kinds = ["text"] * words + [None] * len(cells)
        return tag("tr", *(tag(cell, c, class_=k) for c, k in zip(cells, kinds, strict=False)))

    head, body = tag("thead", row("th", headings)), tag("tbody", *(row("td", r) for r in rows))
    return tag("div", tag("table", head, body, id=key), class_="scroll")


def tiles(figures: Iterable[tuple[str, str]]) -> Element:
    """Labels, each with its figure in large type."""
    return tag("dl", *(tag("div", tag("dt", k), tag("dd", v)) for k, v in figures), class_="tiles")


def banner(kind: str, words: str, *more: Child) -> Element:
    return tag("div", tag("strong", words), *more, class_=f"banner {kind}")


def listed(lines: Sequence[str]) -> Element | None:
    more = [f"And {len(lines) - _MOST_LISTED:,} more"] if len(lines) > _MOST_LISTED else []
    items = [tag("li", line) for line in (*lines[:_MOST_LISTED], *more)]
    return tag("ul", *items) if items else None


def _plain(text: str, limit: int | None = _LONGEST_TEXT) -> str:
    """Without control characters, or those that turn the direction of the text around them."""
    limit = limit or len(text)
    return text if len(text) <= limit and text.isprintable() else printable(text, limit)
