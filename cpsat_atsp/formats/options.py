"""What the user can say about a file that has more than one honest reading."""

import codecs

from attrs import frozen

from cpsat_atsp.problem.errors import InputError, quoted

LAYOUTS = ("matrix", "arcs")
NAMES = ("both", "rows", "columns", "none")
DECIMALS = (".", ",")


@frozen(kw_only=True)
class ReadOptions:
    layout: str | None = None
    names: str | None = None
    decimal: str | None = None
    key: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    by_position: bool = False
    directed: bool = False

    def __attrs_post_init__(self) -> None:
        for name, choices in (("layout", LAYOUTS), ("names", NAMES), ("decimal", DECIMALS)):
            if getattr(self, name) not in (None, *choices):
                raise InputError(f"{name} must be one of {', '.join(map(repr, choices))}")
        try:
            codecs.lookup(self.encoding or "utf-8")
            b" ".decode(self.encoding or "utf-8", "ignore")
        except (LookupError, ValueError):
            raise InputError(f"unknown encoding {quoted(self.encoding)}") from None
