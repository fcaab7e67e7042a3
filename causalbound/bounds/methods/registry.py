"""The values of ``bound(method=...)``."""

from .base import Estimator
from .centered import Centered
from .choi import Choi
from .finite import Finite

METHODS: dict[str, type[Estimator]] = {"choi": Choi, "centered": Centered, "finite": Finite}
