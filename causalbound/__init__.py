"""Confidence bounds for randomized experiments in which treatment spills over.

The names below are the public interface. The modules behind them are not part of it.
"""

from . import datasets
from ._messages import CausalBoundWarning
from ._version import __version__
from .bounds.api import bound
from .bounds.result import BoundResult
from .contrasts.api import contrast
from .contrasts.result import ContrastResult
from .designs.base import Design
from .designs.bernoulli import bernoulli
from .designs.complete import complete
from .designs.draws import from_draws
from .designs.two_stage import two_stage
from .exposure_effects.api import effects
from .exposure_effects.result import EffectsResult
from .exposures.base import Exposure
from .exposures.carryover import carryover
from .exposures.groups import groups
from .exposures.knn import knn, knn_grid
from .exposures.network import network
from .exposures.radius import radius
from .exposures.rings import rings
from .planning.assign import assign
from .planning.clusters import make_clusters
from .planning.plan import plan
from .planning.result import PlanResult
from .randomization.api import randomization_test
from .randomization.result import RandomizationResult
from .reporting.api import report
from .reporting.result import Report
from .results.sets import ResultSet
from .scanning.api import scan
from .scanning.result import ScanResult
from .simulation.api import simulate
from .simulation.result import SimulationResult

__all__ = [
    "BoundResult",
    "CausalBoundWarning",
    "ContrastResult",
    "Design",
    "EffectsResult",
    "Exposure",
    "PlanResult",
    "RandomizationResult",
    "Report",
    "ResultSet",
    "ScanResult",
    "SimulationResult",
    "__version__",
    "assign",
    "bernoulli",
    "bound",
    "carryover",
    "complete",
    "contrast",
    "datasets",
    "effects",
    "from_draws",
    "groups",
    "knn",
    "knn_grid",
    "make_clusters",
    "network",
    "plan",
    "radius",
    "randomization_test",
    "report",
    "rings",
    "scan",
    "simulate",
    "two_stage",
]
