"""Which way of finding probabilities suits a design."""

from __future__ import annotations

from ..designs.stratified import Draws, Mechanism
from ..exposures.neighborhoods import Neighborhoods
from ..exposures.rule import RuleTable
from .general import GeneralModel
from .model import ExposureModel
from .simulated import SimulatedModel
from .uniform import UniformModel


def exposure_model(
    neighborhoods: Neighborhoods, rule: RuleTable, design: Mechanism
) -> ExposureModel:
    if isinstance(design, Draws):
        return SimulatedModel(neighborhoods, rule, design)
    if design.uniform:
        return UniformModel(neighborhoods, rule, design)
    return GeneralModel(neighborhoods, rule, design)
