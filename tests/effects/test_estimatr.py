"""Standard errors against R's estimatr, on the designs where it estimates the same thing."""

import io
import os
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

import causalbound as cb

# Clusters in each block, their sizes in turn, and the share treated.
LAYOUTS = {
    "complete": ([200], [1], 0.3),
    "blocked": ([20, 30, 40, 50, 60], [1], 0.3),
    "blocks of 4": ([4] * 50, [1], 0.5),
    "paired": ([2] * 80, [1], 0.5),
    "clustered": ([60], [4, 9, 15, 6, 22], 0.5),
    "clustered in blocks": ([10] * 6, [8], 0.5),
    "clustered in pairs": ([2] * 30, [8], 0.5),
}
PLAIN = "difference_in_means(y ~ z, d{blocks}{clusters})"
ADJUSTED = {
    "complete": ("", "lm_lin(y ~ z, ~x, d)"),
    "blocked": (" + C(block)", "lm_lin(y ~ z, ~ x + factor(block), d)"),
    "blocks of 4": (" + C(block)", "lm_lin(y ~ z, ~ x + factor(block), d)"),
    "paired": (" + C(block)", "lm_robust(y ~ z + x, d, fixed_effects = ~block)"),
    "clustered": ("", "lm_lin(y ~ z, ~x, d, clusters = village)"),
    "clustered in blocks": (
        " + C(block)",
        "lm_lin(y ~ z, ~ x + factor(block), d, clusters = village)",
    ),
    "clustered in pairs": (
        " + C(block)",
        "lm_robust(y ~ z + x + factor(block), d, clusters = village)",
    ),
}

WEIGHTED = {
    "complete": "lm_robust(y ~ z, d, weights = w)",
    "clustered": "lm_robust(y ~ z, d, weights = w, clusters = village)",
}


def trial(name):
    blocks, sizes, share = LAYOUTS[name]
    rng, block = np.random.default_rng(0), np.repeat(np.arange(len(blocks)), blocks)
    village = np.repeat(np.arange(len(block)), np.resize(sizes, len(block)))
    data = pd.DataFrame({"block": block[village], "village": village})
    given = {"blocks": "block"} if len(blocks) > 1 else {}
    given |= {"clusters": "village"} if sizes != [1] else {}
    design = cb.complete(share=share, **given)
    by_block, by_village, x, own = rng.normal(size=(4, len(data)))
    z = cb.assign(data, design, rng=0).treat
    y = 3 * by_block[data.block] + by_village[village] + x + own * (1 + z) + z
    return data.assign(x=x, y=y, z=z, w=np.exp(x / 2 + rng.normal(0, 0.6, len(x)))), design, given


@pytest.fixture(scope="module")
def theirs(tmp_path_factory):
    found = shutil.which("Rscript") and subprocess.run(
        ["Rscript", "-e", "library(estimatr)"], capture_output=True
    )
    if not found or found.returncode:
        assert "estimatr" not in os.environ.get("CAUSALBOUND_REQUIRE", "")
        pytest.skip("R's estimatr is not installed")
    folder, lines = tmp_path_factory.mktemp("estimatr"), ["library(estimatr)"]
    for number, name in enumerate(LAYOUTS):
        data, _, given = trial(name)
        data.to_csv(folder / f"{number}.csv", index=False)
        roles = dict.fromkeys(("blocks", "clusters"), "")
        roles |= {role: f", {role} = {column}" for role, column in given.items()}
        lines.append(f"d <- read.csv('{number}.csv')")
        calls = PLAIN.format(**roles), ADJUSTED[name][1], WEIGHTED.get(name)
        for adjusted, call in enumerate(filter(None, calls)):
            numbers = "format(c(f$coefficients[['z']], f$std.error[['z']]), digits = 15)"
            lines += [f"f <- {call}", f"cat('{name}', {adjusted}, {numbers}, '\\n', sep = ',')"]
    (folder / "peer.R").write_text("\n".join(lines))
    text = subprocess.check_output(["Rscript", "peer.R"], cwd=folder, text=True)
    return pd.read_csv(io.StringIO(text), header=None, index_col=[0, 1]).iloc[:, :2].sort_index()


@pytest.mark.parametrize("name", LAYOUTS)
def test_with_no_covariates(theirs, name):
    data, design, _ = trial(name)
    ours, (estimate, error) = cb.effects("y ~ z", data, design=design), theirs.loc[name, 0]
    assert ours.params["direct"] == pytest.approx(estimate)
    # With no blocks, the two correct for a small sample in slightly different ways.
    unblocked = name in ("complete", "clustered")
    assert ours.bse["direct"] == pytest.approx(error, rel=0.02 if unblocked else 1e-9)


@pytest.mark.parametrize("name", LAYOUTS)
def test_with_a_covariate(theirs, name):
    data, design, _ = trial(name)
    ours = cb.effects("y ~ z + x" + ADJUSTED[name][0], data, design=design)
    estimate, error = theirs.loc[name, 1]
    assert ours.params["direct"] == pytest.approx(estimate, abs=0.25 * error)
    assert ours.bse["direct"] == pytest.approx(error, rel=0.05)


@pytest.mark.parametrize("name", WEIGHTED)
def test_with_weights(theirs, name):
    data, design, _ = trial(name)
    ours, (estimate, error) = (
        cb.effects("y ~ z", data, design=design, weights="w"),
        theirs.loc[name, 2],
    )
    assert ours.params["direct"] == pytest.approx(estimate)
    assert ours.bse["direct"] == pytest.approx(error, rel=0.03)
