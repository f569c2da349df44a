"""A JSON value as the text of a cell."""

import json
from typing import Any


def cell_text(value: Any) -> str:
    """The value as a table would have it. Services give a figure as {"text": ..., "value": ...}."""
    if isinstance(value, dict) and "value" in value:
        value = value["value"]
    if value is None or isinstance(value, str):
        return (value or "").replace("\x1f", " ").strip().encode(errors="replace").decode()
    return json.dumps(value)
