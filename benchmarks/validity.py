"""Measure coverage, size and power: ``python benchmarks/validity.py [PART ...] [--reps N]``."""

from __future__ import annotations

import argparse
import warnings

import bound_coverage
import capless_coverage
import covariate_check
import effect_coverage
import effect_precision
import planned_power
import size_and_power
import switchbacks
import trials
import usefulness

import causalbound as cb

PARTS = {
    "methods": bound_coverage.methods,
    "routes": bound_coverage.routes,
    "search": bound_coverage.search,
    "no-cap": capless_coverage.no_cap,
    "joint": capless_coverage.one_margin,
    "average": capless_coverage.on_average,
    "certified": usefulness.certified,
    "monotonicity": usefulness.monotonicity,
    "effects": effect_coverage.effects,
    "pair-free": effect_coverage.pair_free,
    "precision": effect_precision.precision,
    "covariates": covariate_check.covariates,
    "tests": size_and_power.tests,
    "links": size_and_power.links,
    "plans": planned_power.plans,
    "trials": trials.trials,
    "switchbacks": switchbacks.switchbacks,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=", ".join(PARTS))
    parser.add_argument("--reps", type=int, default=1000)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", cb.CausalBoundWarning)
    for name in arguments.parts or PARTS:
        PARTS[name](arguments.reps)


if __name__ == "__main__":
    main()
