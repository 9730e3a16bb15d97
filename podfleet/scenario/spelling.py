"""A value as TOML spells it on one line."""

import json
from collections.abc import Mapping, Set
from numbers import Integral, Real

import numpy as np


def as_toml(value: object) -> str:
    """What TOML has no type for becomes text. A table leaves out its keys that are `None`."""
    if isinstance(value, np.timedelta64):
        # It passes for a whole number, whatever its unit.
        value = str(value)
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, Real):
        return repr(int(value) if isinstance(value, Integral) else float(value))
    if hasattr(value, "tolist"):
        return as_toml(value.tolist())
    if isinstance(value, Mapping):
        pairs = (f"{as_toml(str(k))} = {as_toml(v)}" for k, v in value.items() if v is not None)
        return f"{{{', '.join(pairs)}}}"
    if isinstance(value, Set):
        value = sorted(value, key=str)
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(as_toml, value))}]"
    # JSON escapes text as TOML does, but for this one character.
    return json.dumps(str(value), ensure_ascii=False).replace("\x7f", "\\u007f")
