import numpy as np
import pandas as pd
import pytest

import causalbound as cb

DATA = pd.DataFrame(
    {"block": [0] * 5 + [1] * 7, "village": np.arange(12) // 2, "p": np.linspace(0, 1, 12)},
    list("abcdefghijkl"),
)
DESIGNS = {
    "coin": (cb.bernoulli(0.3), 0.3, "010001110100"),
    "each": (cb.bernoulli("p"), DATA.p, "000001111111"),
    "clusters": (cb.complete(clusters="village", share=0.4), 0.4, "000000111100"),
    "odd blocks": (cb.complete(blocks="block", share=0.5), 0.5, "001110100101"),
    "two stages": (
        cb.two_stage("village", [0, 0.3, 0.6, 1]),
        0.475,
        "010001011011 0.3 0 0.6 0.6 0.3 1",
    ),
    "two stages, coins": (
        cb.two_stage("village", [0.2, 0.7], within="bernoulli"),
        0.45,
        "101100000000 0.7 0.7 0.2 0.2 0.2 0.7",
    ),
}


@pytest.mark.parametrize("name", DESIGNS)
def test_a_seed_gives_this_draw_in_every_release(name):
    design, _, promised = DESIGNS[name]
    drawn = cb.assign(DATA, design, rng=2024)
    assert drawn.index.equals(DATA.index)
    assert (
        "".join(map(str, drawn.treat))
        + "".join(f" {s:g}" for s in drawn.get("saturation", [])[::2])
        == promised
    )


@pytest.mark.parametrize("name", DESIGNS)
@pytest.mark.allows("one_arm")
def test_frequencies_match_the_design(name):
    design, p, _ = DESIGNS[name]
    rng = np.random.default_rng(0)
    found = np.mean([cb.assign(DATA, design, rng=rng).treat for _ in range(600)], axis=0)
    assert (np.abs(found - p) <= 4 * np.sqrt(p * (1 - p) / 600)).all()


@pytest.mark.parametrize("name", DESIGNS)
@pytest.mark.allows("lacking", "no_estimate", "no_interval", "tails", "very_few")
def test_the_analyses_accept_the_draw(name):
    design = DESIGNS[name][0]
    for seed in range(8):
        data = DATA.join(cb.assign(DATA, design, rng=seed)).assign(out=np.arange(12))
        if data.treat.nunique() == 1:
            continue
        result = cb.effects("out ~ treat", data, design=design)
        assert not any("unlikely" in note for note in result.notes)
        if name == "odd blocks":
            assert np.allclose(
                result.level_prob[1, "all"], data.groupby("block").treat.transform("mean")
            )
            assert data.treat.sum() == 6


@pytest.mark.parametrize(
    ("design", "rng", "message"),
    [
        (cb.complete(), 0, "share=0.5"),
        (cb.bernoulli(0.5), None, "must be a seed"),
        (cb.from_draws(np.eye(12)), 0, "cannot draw"),
        (cb.complete(blocks="p", share=0.5), 0, "no block has enough"),
        (cb.two_stage("village", np.arange(12) // 6 / 2), 0, "list of shares"),
    ],
)
def test_refusals(design, rng, message):
    with pytest.raises((ValueError, TypeError), match=message):
        cb.assign(DATA, design, rng=rng)
