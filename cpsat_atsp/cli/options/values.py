"""Options' values, from their text."""

import argparse
import math
import re

_MEGABYTES = {"k": 1 / 1024, "": 1, "m": 1, "g": 1024, "t": 1024**2}


def names(text: str) -> list[str]:
    if names := [name.strip() for name in text.split(",") if name.strip()]:
        return names
    raise argparse.ArgumentTypeError("expected names with commas between them")


def count(text: str) -> int:
    if not (text.isdecimal() and len(text) < 10 and int(text)):
        raise argparse.ArgumentTypeError(f"expected a whole number from 1, not {text!r}")
    return int(text)


def whole_numbers(text: str) -> list[int]:
    try:
        return [int(each) for each in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"expected a whole number, or several as in 1,2,4, not {text!r}"
        ) from None


def one_name(text: str) -> str:
    if text == "all" or ("," in text and (text.count(":") != 1 or "eq:" in text)):
        raise argparse.ArgumentTypeError(
            "this command takes one formulation; `compare` takes several"
        )
    return text


def positive(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not value > 0:
        raise argparse.ArgumentTypeError(f"expected a positive number, not {text!r}")
    return value


def share(text: str) -> float:
    """From 0 to below 1, or a percentage. A bare 1 would be 100%, and is surely meant as 1%."""
    number = text.strip().removesuffix("%")
    try:
        value = float(number) / (100 if number != text.strip() else 1)
    except ValueError:
        value = math.nan
    if not 0 <= value < 1:
        raise argparse.ArgumentTypeError(f"expected a share such as 1% or 0.01, not {text!r}")
    return value


def penalty(text: str) -> float | str:
    """A number, or else text such as 1h, whose worth depends on the instance's units."""
    try:
        return float(text)
    except ValueError:
        return text


def megabytes(text: str) -> float:
    found = re.fullmatch(r"(\d+\.?\d*|\.\d+) ?([kmgt]?)(?:i?b)?", text.strip().lower())
    if not found or not float(found[1]):
        raise argparse.ArgumentTypeError(f"expected a size such as 500M or 4G, not {text!r}")
    return float(found[1]) * _MEGABYTES[found[2]]


def minutes(text: str) -> int:
    if found := re.fullmatch(r"(?:(\d+)-)?(\d+):(\d\d):(\d\d)", text):
        days, hours, minutes, seconds = (int(part or 0) for part in found.groups())
        return max(1, 1440 * days + 60 * hours + minutes + (seconds > 0))
    if not text.isdecimal() or not int(text):
        raise argparse.ArgumentTypeError(f"expected minutes or [DAYS-]HH:MM:SS, not {text!r}")
    return int(text)


def parameter(text: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not equals or not key.strip() or not value.strip():
        raise argparse.ArgumentTypeError(f"expected KEY=VALUE, not {text!r}")
    return key.strip(), value.strip()


def key_and_any_value(text: str) -> tuple[str, str]:
    key, _, value = text.partition("=")
    return key.strip(), value.strip()
