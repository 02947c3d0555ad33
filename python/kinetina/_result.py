"""What the program prints."""

import html
import json
import warnings
from collections.abc import Iterable
from typing import Any


class Result(dict[str, Any]):
    """What the command prints with --json. `str` of it, and a notebook, show what it prints without."""

    def __init__(self, printed: tuple[str, str]) -> None:
        super().__init__(json.loads(printed[0]))
        self._text = printed[1]

    def __str__(self) -> str:
        notes = (f"warning: {it['message']}\n  help: {it['remedy']}" for it in self.get("warnings", []))
        return "\n".join([self._text.rstrip(), *notes])

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(str(self))}</pre>"


def warn(messages: Iterable[str]) -> None:
    """For a result that has no place for its warnings."""
    for message in messages:
        warnings.warn(message, stacklevel=3)
