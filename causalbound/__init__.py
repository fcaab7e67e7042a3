"""Confidence bounds for randomized experiments in which treatment spills over.

The names below are the public interface. The modules behind them are not part of it.
"""

from . import datasets
from ._messages import CausalBoundWarning
from ._version import __version__
from .bounds.api import bound
from .bounds.result import BoundResult
from .bounds.scan import scan
from .bounds.scan_result import ScanResult
from .bounds.simulate import simulate
from .bounds.simulation_result import SimulationResult
from .contrasts.api import contrast
from .contrasts.result import ContrastResult
from .designs.base import Design
from .designs.bernoulli import bernoulli
from .designs.complete import complete
from .designs.draws import from_draws
from .designs.two_stage import two_stage
from .exposures.base import Exposure
from .exposures.groups import groups
from .exposures.knn import knn, knn_grid
from .exposures.network import network
from .exposures.radius import radius
from .report.api import report
from .report.result import Report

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
    "two_stage",
]
