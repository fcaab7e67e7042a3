"""A simulated network experiment that hopes to raise its outcome.

Half of 5,000 users are shown a new feature. A user adopts it more readily when shown it, and when
friends were shown it too. How many would adopt at least, if it were launched to everyone?
"""

import numpy as np
import pandas as pd

from causalbound import bernoulli, bound, network

rng = np.random.default_rng(0)
n = 5000
users = pd.DataFrame({"user": np.arange(n), "shown": rng.random(n) < 0.5})
follows = pd.DataFrame({"follower": np.repeat(users.user, 3)})
follows["followed"] = (follows.follower + rng.integers(1, 200, 3 * n)) % n

# The true mechanism, which the analysis below is not told.
friends_shown = users.shown.to_numpy()[follows.followed].reshape(n, 3).mean(axis=1)
reluctance = rng.random(n)
users["adopted"] = reluctance < 0.1 + 0.15 * users.shown + 0.35 * friends_shown**2
truth = (reluctance < 0.6).mean()

# The assumption: showing the feature to more people never stops anyone from adopting it. It would
# fail if the feature lost its appeal by being common. With a 0/1 outcome no cap is needed.
options = {"design": bernoulli(0.5), "direction": "increase", "method": "centered"}
alone = bound("adopted ~ shown", users, **options)

# Influence runs from the followed to the follower, so the graph is directed. Asking for all three
# friends to be shown leaves few users exposed, but they are the ones who resemble a full launch.
circle = network(follows, id="user", directed=True)
together = bound("adopted ~ shown", users, circle, **options)
print(together.summary())

print(f"\nIgnoring the network: at least {alone.lower:.1%} would adopt.")
print(f"Using it: at least {together.lower:.1%}. The simulated truth is {truth:.1%}.")

# The launch against no launch needs a bound on each side.
effect = bound("adopted ~ shown", users, circle, target="effect", **options)
print(f"A launch would raise adoption by at least {100 * effect.lower:.1f} points.")
