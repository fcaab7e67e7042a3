"""Column names that Python could not read, in a formula.

formulaic stumbles on a name that is a keyword, holds one, or changes under Unicode normalization,
even between back-ticks. Such names are swapped for plain identifiers before it parses.
"""

from __future__ import annotations

import keyword
import re
import unicodedata
from collections.abc import Hashable, Iterable

_TOKEN = re.compile(r"""\'(?:\\.|[^\'\\])*\'|"(?:\\.|[^"\\])*"|`[^`]*`|(?<![\w.])[^\W\d][\w.]*""")


class SafeNames:
    def __init__(self, columns: Iterable[Hashable]) -> None:
        self._exact = {str(column): column for column in columns}
        self._loose = {_normal(name): column for name, column in self._exact.items()}
        self._typed: dict[str, str] = {}

    def column(self, name: str) -> Hashable | None:
        return self._exact.get(name, self._loose.get(_normal(name)))

    def replace(self, formula: str) -> str:
        def swap(match: re.Match[str]) -> str:
            token = match[0]
            awkward = "." in token or keyword.iskeyword(token)
            if token[0] != "`" and not (awkward and self.column(token) is not None):
                return token
            known = {typed: alias for alias, typed in self._typed.items()}
            alias = known.get(token, f"_name{len(known)}_")
            self._typed[alias] = token
            return alias

        return _TOKEN.sub(swap, formula)

    def name(self, identifier: str) -> str:
        """The column name that an identifier stands for."""
        return self._typed.get(identifier, identifier).strip("`")

    def restore(self, code: str) -> str:
        return re.sub(r"_name\d+_", lambda match: self._typed.get(match[0], match[0]), code)


def _normal(name: str) -> str:
    # Python normalizes identifiers in this way, and accents come composed or not.
    return unicodedata.normalize("NFKC", name)
