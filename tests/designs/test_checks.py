"""Assignments that the stated design could hardly have made."""

import warnings

import numpy as np
import pandas as pd
import pytest

import causalbound as cb
from causalbound.checks.exposed import neighbor_notes
from causalbound.inputs.tables.table import Table

COIN = cb.bernoulli(0.5)
NEAR = cb.knn(4, 3, coords="east")


def villages(n=300, size=10):
    rng, village = np.random.default_rng(0), np.arange(n) // size
    east = village * 10 + rng.random(n)
    return pd.DataFrame({"village": village, "east": east, "out": rng.normal(size=n)})


def notes(analysis, *arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return " ".join(analysis("out ~ treat", *arguments, **options).notes)


@pytest.mark.parametrize("analysis", [cb.effects, cb.randomization_test])
@pytest.mark.parametrize("design", [None, COIN, cb.complete()])
def test_forgotten_clusters(analysis, design):
    data = villages().assign(treat=lambda d: d.village % 2)
    assert "share an arm 100% of the time where about 50%" in notes(
        analysis, data, NEAR, design=design
    )


def test_clusters_that_are_too_fine():
    data = villages(1200, 20).assign(treat=lambda d: d.village % 2, home=lambda d: d.index // 2)
    assert "share an arm" in notes(cb.effects, data, NEAR, design=cb.complete(clusters="home"))


@pytest.mark.parametrize(
    "design",
    [
        COIN,
        cb.bernoulli(0.03),
        cb.bernoulli("p"),
        cb.complete(share=0.9),
        cb.complete(blocks="pair", share=0.5),
        cb.complete(clusters="village", share=0.5),
        cb.two_stage("village", [0, 1]),
    ],
    ids=repr,
)
@pytest.mark.parametrize("exposure", [cb.knn(12, coords="east"), cb.groups("half")], ids=repr)
def test_the_right_design_is_not_doubted(design, exposure):
    data = villages(200).assign(
        p=lambda d: np.where(d.village % 2, 0.05, 0.95),
        pair=lambda d: d.index % 100,
        half=lambda d: d.index // 100,
    )
    table, rng = Table(data), np.random.default_rng(1)
    hoods, declared = exposure._build(table, {}), design._declare(table).mechanism
    for _ in range(100):
        mechanism = declared.settled(rng)
        assert neighbor_notes(hoods, mechanism, mechanism.draw(rng)) == []


def test_focal_units_picked_by_their_arm():
    data = villages().assign(treat=np.random.default_rng(1).integers(2, size=300))
    options = {"design": COIN, "reps": 99}
    by_arm = notes(cb.randomization_test, data, NEAR, focal=data.treat == 0, **options)
    assert "among the focal units" in by_arm
    assert notes(cb.randomization_test, data, NEAR, focal=data.index % 2 == 0, **options) == ""


def test_outsiders_who_were_all_treated_need_a_chance_of_their_own():
    rng, outside = np.random.default_rng(0), np.arange(3000) < 60
    data = {"treat": (rng.random(3000) < 0.5) | outside, "y": rng.poisson(5, 3000)}
    with pytest.warns(cb.CausalBoundWarning, match="outside subset.*not randomized"):
        cb.effects("y ~ treat", data, design=cb.bernoulli(0.5), subset=~outside)
    cb.effects("y ~ treat", data, design=cb.bernoulli(np.where(outside, 1, 0.5)), subset=~outside)


def test_neighbors_that_are_too_unlike_point_to_the_probability():
    data = {"g": np.zeros(30), "out": np.ones(30), "treat": np.arange(30) % 2}
    said = notes(cb.bound, data, cb.groups("g", share=0.1), design=cb.bernoulli(0.2))
    assert "share an arm 48% of the time" in said
    assert "Check the design's probabilities" in said
