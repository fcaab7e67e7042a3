"""Column names that Python could not read, in a formula.

formulaic stumbles on a name that is a keyword, holds one, or changes under Unicode normalization,
even between back-ticks. Such names are swapped for plain identifiers before it parses.
"""

from __future__ import annotations

import keyword
import re

from ..tables.table import Table

STRING = r"""\'(?:\\.|[^\'\\])*\'|"(?:\\.|[^"\\])*\""""
_TOKEN = re.compile(rf"{STRING}|`[^`]*`|(?<![\w.])[^\W\d][\w.]*")


class SafeNames:
    """Swaps one formula's awkward column names for plain identifiers, and back."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self._typed: dict[str, str] = {}
        self._factors = 0

    def fresh(self) -> str:
        """A prefix for identifiers that no other factor of the formula has."""
        self._factors += 1
        return f"_factor{self._factors}_"

    def replace(self, formula: str) -> str:
        """The formula with each awkward name swapped, ready for formulaic."""

        def swap(match: re.Match[str]) -> str:
            token = match[0]
            awkward = "." in token or keyword.iskeyword(token)
            if token[0] != "`" and not (awkward and self._table.find(token) is not None):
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
        """Put the names that the user typed back into code or a message."""
        return re.sub(r"_name\d+_", lambda match: self._typed.get(match[0], match[0]), code)
