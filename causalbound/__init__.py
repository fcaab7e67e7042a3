"""Confidence bounds for randomized experiments in which treatment spills over.

The names below are the public interface. The modules behind them are not part of it.
"""

from . import datasets
from ._messages import CausalBoundWarning
from ._version import __version__
from .api.bound import bound
from .api.contrast import contrast
from .api.report import report
from .api.scan import scan
from .api.simulate import simulate
from .designs.base import Design
from .designs.bernoulli import bernoulli
from .designs.complete import complete
from .designs.draws import from_draws
from .exposures.base import Exposure
from .exposures.groups import groups
from .exposures.knn import knn, knn_grid
from .exposures.network import network
from .exposures.radius import radius
from .results.bound import BoundResult
from .results.contrast import ContrastResult
from .results.report import Report
from .results.scan import ScanResult
from .results.simulation import SimulationResult

__all__ = [
    "BoundResult",
    "CausalBoundWarning",
    "ContrastResult",
    "Design",
    "Exposure",
    "Report",
    "ScanResult",
    "SimulationResult",
    "__version__",
    "bernoulli",
    "bound",
    "complete",
    "contrast",
    "datasets",
    "from_draws",
    "groups",
    "knn",
    "knn_grid",
    "network",
    "radius",
    "report",
    "scan",
    "simulate",
]
