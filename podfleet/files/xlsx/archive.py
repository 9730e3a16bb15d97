"""The ZIP archive of XML parts that a workbook is, opened within limits."""

import codecs
import posixpath
import re
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile

from podfleet.errors import InputError

MAX_UNPACKED_MB = 1000
MAX_PACKING = 100
"""How many times smaller the archive may be than its parts. Real ones stay under 30."""

_SMALL_PART = 20_000_000
"""The most that is held at once, and the size below which any packing is allowed."""
_CHUNK = 1 << 20
_DAMAGE = (
    *(BadZipFile, zlib.error, EOFError, OSError, RuntimeError, expat.ExpatError),
    *(LookupError, ValueError, OverflowError),
)


class Archive:
    def __init__(self, data: bytes, path: Path) -> None:
        self.path = path
        with self.reading():
            self._zip = ZipFile(BytesIO(data))
        parts = self._zip.infolist()
        self._parts = {part.filename.replace("\\", "/").lower(): part for part in parts}
        # No part yields more than the size that it declares.
        unpacked = sum(part.file_size for part in parts)
        if unpacked > min(MAX_UNPACKED_MB * 10**6, max(MAX_PACKING * len(data), _SMALL_PART)):
            raise InputError(
                f"{path}: the workbook unpacks to {unpacked // 10**6:,} MB, past the limit of "
                f"{MAX_UNPACKED_MB:,} MB or {MAX_PACKING} times its size. Save the sheet as CSV."
            )

    def __contains__(self, name: str) -> bool:
        return name.lower() in self._parts

    @contextmanager
    def reading(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except _DAMAGE:
            raise InputError(
                f"{self.path}: the workbook is damaged or cut short. Export it again."
            ) from None

    def tree(self, name: str) -> Element:
        if self._parts[name.lower()].file_size > _SMALL_PART:
            raise ValueError(name)
        return parse("".join(self._text(name)))

    def links(self, name: str) -> dict[str, tuple[str, str]]:
        """The kind and the name of each part that this one refers to, by id."""
        folder, file = posixpath.split(name)
        return {
            link.attrib["Id"]: (
                link.attrib["Type"].rpartition("/")[2],
                posixpath.normpath(posixpath.join("/", folder, link.attrib["Target"]))[1:],
            )
            for link in self.tree(posixpath.join(folder, "_rels", f"{file}.rels"))
        }

    def items(
        self, name: str, parent: str, item: str, after: Callable[[str], object] = lambda _: None
    ) -> Iterator[str]:
        """The XML within `parent`, in pieces that each end with an `item`, or with the parent.

        What follows the parent is given to `after`, in pieces that each end with a tag.
        """
        chunks, rest = self._text(name), ""
        for chunk in chunks:
            rest += chunk
            if start := re.search(rf"<(\w{{1,20}}:)?{parent}\b[^<>]*>", rest):
                break
            rest = rest[-_CHUNK:]
        else:
            raise ValueError(name)
        if start[0].endswith("/>"):
            return
        prefix, rest, end = start[1], rest[start.end() :], f"</{item}>"
        while len(rest) < _SMALL_PART:
            if prefix:
                rest = rest.replace(f"<{prefix}", "<").replace(f"</{prefix}", "</")
            body, closed, tail = rest.partition(f"</{parent}>")
            *pieces, rest = body.split(end)
            yield from (piece + end for piece in pieces)
            if closed:
                yield rest
                # The checksum is tested only at the end.
                for chunk in chunks:
                    whole, _, tail = (tail + chunk).rpartition(">")
                    after(whole)
                    tail = tail[-_CHUNK:]
                after(tail)
                return
            if (more := next(chunks, None)) is None:
                break
            rest += more
        raise ValueError(name)

    def _text(self, name: str) -> Iterator[str]:
        part = self._parts[name.lower()]
        # Other methods unpack without a bound on each step.
        if part.compress_type not in (ZIP_STORED, ZIP_DEFLATED):
            raise ValueError(name)
        with self._zip.open(part) as file:
            is_wide = file.read(2) in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
            file.seek(0)
            chunks = iter(lambda: file.read(_CHUNK), b"")
            yield from codecs.iterdecode(chunks, "utf-16" if is_wide else "utf-8-sig")


def parse(xml: str) -> Element:
    """The tree, with no namespaces, so that a piece of a part can be parsed by itself."""
    if "<!DOCTYPE" in xml:
        raise ValueError("a workbook declares no entities")
    parser, builder = expat.ParserCreate("utf-8"), TreeBuilder()
    parser.StartElementHandler, parser.EndElementHandler = builder.start, builder.end
    parser.CharacterDataHandler = builder.data
    parser.Parse(xml, True)
    root = builder.close()
    for element in root.iter():
        element.tag = element.tag.rpartition(":")[2]
    return root
