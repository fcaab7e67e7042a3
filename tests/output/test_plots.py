import io

import networkx as nx
import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure
from matplotlib.text import Text

import causalbound as cb

from .test_summary import results


def drawn(result, *kind):
    ax = Figure().subplots()
    assert result.plot(*kind, ax=ax) is ax
    ax.figure.savefig(io.BytesIO(), format="png", dpi=40)
    return ax


def marks(ax):
    return [len(c.get_offsets()) for c in ax.collections if hasattr(c, "get_sizes")]


@pytest.mark.allows("missed")
def test_a_bound_shows_every_unit_and_the_guarded_bound_beside_its_own(schools):
    result = cb.bound("infections ~ treat", schools, cb.knn(6, 3))
    ax, sizes = (
        drawn(result),
        [result.n_exposed, schools.treat.sum() - result.n_exposed, 200 - schools.treat.sum()],
    )
    assert marks(ax) == marks(drawn(result, "map")) == sizes
    assert [line.get_ydata()[0] for line in ax.lines[-4:]] == [
        result.upper,
        cb.bound("infections ~ treat", schools, cb.knn(6, 3), method="guarded").upper,
        result.estimate,
        result.observed_mean,
    ]
    assert ax.get_ylabel() == "infections"


@pytest.mark.parametrize(
    "exposure",
    [
        None,
        cb.knn(3, coords="lat"),
        cb.groups(np.arange(200) // 5, 2),
        cb.network(nx.gnm_random_graph(200, 150, seed=0)),
    ],
    ids=repr,
)
@pytest.mark.allows("box")
def test_maps_of_every_kind(schools, exposure):
    ax = drawn(cb.bound("infections ~ treat", schools, exposure, target="control", cap=99), "map")
    assert sum(marks(ax)) == 200
    assert all(np.isfinite(c.get_offsets()).all() for c in ax.collections)


@pytest.mark.allows("missed")
def test_no_map_without_places(schools):
    with pytest.raises(ValueError, match="no map"):
        cb.bound("infections ~ treat", schools.drop(columns="lat")).plot("map")


@pytest.mark.parametrize("exposure", [cb.knn(3), cb.network(nx.path_graph(30_000))], ids=repr)
def test_a_large_experiment_shows_a_part_and_says_so(exposure):
    result = cb.bound("infections ~ treat", cb.datasets.simulated_schools(30_000), exposure)
    for ax, words in ((drawn(result), "sampled"), (drawn(result, "map"), "of 30,000 units shown")):
        assert 0 < sum(marks(ax)) < 1500
        assert words in ax.get_title()


@pytest.mark.allows("box", "missed", "no_bound")
def test_dollar_signs_are_not_mathematics(schools):
    name = r"_$\frac$"
    every = results(schools, name)
    for ax in [*map(drawn, every), drawn(every[0], "map"), drawn(every[3], "width")]:
        assert any(name in text.get_text() for text in ax.findobj(Text))


@pytest.mark.allows("missed")
def test_scan_contrast_and_simulation_show_their_numbers(schools):
    scan = cb.scan("infections ~ treat", schools, cb.knn_grid([3, 6], 2))
    (star,) = (line for line in drawn(scan).lines if line.get_marker() == "*")
    assert star.get_xdata() == [scan.upper]
    contrast = cb.contrast("infections ~ treat", schools, limits=(0, 99), alternative="less")
    assert drawn(contrast).lines[0].get_xdata()[1] == contrast.upper
    simulation = cb.simulate(
        "infections ~ treat", schools, [None], scenarios="no_effect", reps=20, rng=0
    )
    ax, row = drawn(simulation), simulation.to_frame().iloc[0]
    assert {line.get_xdata()[0] for line in ax.lines} == {row.coverage, 0.95}
    assert ax.figure.axes[1].lines[0].get_xdata()[0] == row.median_margin


@pytest.mark.allows("box", "missed", "no_bound")
def test_nothing_falls_off_the_figure(schools):
    pyplot.switch_backend("agg")
    every = results(schools, "infections_in_1999")
    ring = cb.bound("infections ~ treat", schools, cb.network(nx.cycle_graph(200)))
    for ax in [*(result.plot() for result in every), every[0].plot("map"), ring.plot("map")]:
        ax.figure.canvas.draw()
        box, size = ax.figure.get_tightbbox(), ax.figure.get_size_inches()
        pyplot.close(ax.figure)
        assert (box.min > -0.03).all(), ax.get_title()
        assert (box.max < size + 0.03).all(), ax.get_title()


@pytest.mark.allows("left_out")
def test_effects_tests_and_plans_show_their_numbers(schools):
    data = schools.rename(columns={"infections": "$a_$"})
    for exposure in (cb.knn(6, 4), cb.rings([3, 5])):
        effects = cb.effects("`$a_$` ~ treat", data, exposure)
        shown = np.concatenate([line.get_ydata() for line in drawn(effects).lines])
        assert sorted(shown) == sorted(effects.comparable_means.estimate)
    assert [t.get_text() for t in drawn(effects).get_xticklabels()] == [
        "treated",
        "0 to 3",
        "3 to 5",
        "over 5",
    ]
    test = cb.randomization_test("`$a_$` ~ treat", data, reps=99)
    ax = drawn(test)
    assert ax.lines[0].get_xdata()[0] == test.statistic
    assert sum(bar.get_height() for bar in ax.patches) == pytest.approx(1)
    plan = cb.plan(
        "enrolled ~ 1",
        data,
        {"$a_$": cb.bernoulli(0.5)},
        cb.knn(6, 4),
        direct=-0.5,
        spillover=-0.2,
        reps=5,
        rng=0,
    )
    assert drawn(plan).lines[0].get_xdata()[0] == plan.to_frame().power_effect[0]
