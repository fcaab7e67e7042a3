"""The values of ``bound(method=...)``."""

from typing import Literal

from .base import BoundMethod
from .centered import Centered
from .choi import Choi
from .finite import Finite
from .guarded import Guarded

Method = Literal["choi", "centered", "guarded", "finite"]
METHODS: dict[str, type[BoundMethod]] = {
    "choi": Choi,
    "centered": Centered,
    "guarded": Guarded,
    "finite": Finite,
}
