"""What randomization alone shows, from four counts.

In the 2010 Facebook voting experiment (Bond et al. 2012), 60 million users saw pictures of friends
who had clicked "I voted", and 611,000 saw the button without them. Friends influence one another in
ways that no one can model, and not always for the better, so monotonicity is doubtful. The
contrast attributable to treatment needs no such assumption. The counts are the rounded ones in
Choi's paper.
"""

import pandas as pd

from causalbound import contrast

counts = pd.DataFrame(
    {
        "saw_friends": [1, 1, 0, 0],
        "clicked": [1, 0, 1, 0],
        "users": [12_000_000, 48_000_000, 109_000, 502_000],
    }
)
result = contrast("clicked ~ saw_friends", counts, freq_weights="users")
print(result.summary())

# The paper prints [2.06%, 2.26%] as its 95% interval. Its margin, 0.1 points, is the
# 90% one, rounded.
low, high = result.conf_int(alpha=0.1).iloc[0]
print(f"\n95%: [{result.lower:.2%}, {result.upper:.2%}]. 90%: [{low:.2%}, {high:.2%}].")
print(
    "The pictures opened that gap. Whether they encouraged those who saw them, or discouraged\n"
    "those who did not, is beyond what the randomization can tell."
)
