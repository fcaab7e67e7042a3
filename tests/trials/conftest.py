import numpy as np
import pandas as pd
import pytest

import causalbound as cb

THIRDS = {"none": 1 / 3, "A": 1 / 3, "B": 1 / 3}
VILLAGES = cb.complete(blocks="district", clusters="village", share=THIRDS)


@pytest.fixture
def trial():
    """Uneven villages in informative districts. A lowers y by 2, and B by 1."""
    rng = np.random.default_rng(0)
    village = np.repeat(np.arange(60), rng.integers(3, 12, 60))
    n = len(village)
    data = pd.DataFrame({"village": village, "district": village // 6, "x": rng.random(n)})
    data["arm"] = cb.assign(data, VILLAGES, rng=0).treat
    data["before"] = 10 + data.district / 3 + rng.normal(0, 0.5, 60)[village] + rng.normal(size=n)
    data["y"] = data.before + data.arm.map({"none": 0, "A": -2, "B": -1}) + rng.normal(size=n)
    data["z"] = data.y + rng.normal(size=n)
    return data.assign(sex=rng.choice(["f", "m"], n), w=rng.integers(1, 6, n))


@pytest.fixture
def pair(trial):
    return trial[trial.arm != "B"].assign(treat=lambda d: d.arm == "A").reset_index(drop=True)
