"""A value as TOML spells it on one line."""

import json
from collections.abc import Mapping


def as_toml(value: object) -> str:
    """JSON spells numbers, booleans and text as TOML does. numpy's numbers have `item`."""
    if isinstance(value, Mapping):
        pairs = (f"{as_toml(str(key))} = {as_toml(each)}" for key, each in value.items())
        return f"{{{', '.join(pairs)}}}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(as_toml, value))}]"
    return json.dumps(
        value, ensure_ascii=False, default=lambda v: v.item() if hasattr(v, "item") else str(v)
    )
