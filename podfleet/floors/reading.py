"""Floor files of any kind, told apart by their content."""

import re
from pathlib import Path

from podfleet.errors import InputError
from podfleet.files.text import quoted, read_text
from podfleet.floors.draft import Draft
from podfleet.floors.lif import parse_lif
from podfleet.floors.lif_document import MAX_LIF_MB
from podfleet.floors.movingai import parse_warehouse
from podfleet.floors.textmap import MAX_MAP_MB, is_prose, parse_map

_JSON = re.compile(r"\s*+(\{|\[\s*+[\[\]{])")
_MOVINGAI = re.compile(r"\s*+(type|height|width)\s+[^\s=]", re.IGNORECASE)


def read_floor(
    path: Path, *, cell_m: float = 1.0, layout: str | None = None, vehicle_type: str | None = None
) -> Draft:
    text, source = read_text(path, max_mb=MAX_LIF_MB), str(path)
    if _JSON.match(text):
        return parse_lif(text, source=source, layout=layout, vehicle_type=vehicle_type)
    if len(text) > MAX_MAP_MB * 1_000_000:
        raise InputError(f"{path}: the file is larger than the limit of {MAX_MAP_MB} MB for a map.")
    if _MOVINGAI.match(text):
        return Draft(parse_warehouse(text, source=source, cell_m=cell_m))
    if is_prose(first := text.lstrip().partition("\n")[0]):
        raise InputError(
            f"{path}: the file is no LIF, MovingAI map or text map. It begins {quoted(first)}."
        )
    return Draft(parse_map(text, source=source, cell_m=cell_m))


def is_floor_file(path: Path) -> bool:
    """As against a scenario, which sets keys."""
    if path.suffix.lower() == ".toml":
        return False
    text = read_text(path, max_mb=MAX_LIF_MB)
    return bool(_JSON.match(text)) or "=" not in text
