"""Groups and clusters, whose units may lie in any of the user's partitions."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from ... import _limits
from ..._messages import Refusal
from ...designs.base import WHOLE_CLUSTERS
from ...exposures.groups import too_large
from ...exposures.neighborhoods import check_members
from ...inputs.tables.table import name_of
from ...numerics.arrays import Ints, ranges
from ..sums import Offenders
from ..tasks import Pieces, each, empty_frame, keep, shuffled, total
from .ids import TEXT
from .users import Users


def count_clusters(users: Users, names: Any) -> dict[str, int]:
    """The clusters, in all and with a unit in or outside the subset, and how many of each are
    treated. Refuses any in which treatment varies."""
    meta = empty_frame(cluster=TEXT, treated=bool, used=bool)
    count = -(-users.n // _limits.PARTITION_ROWS)
    together = shuffled(each(_distinct, users.frames), meta, "cluster", count)
    mixed, counts = total(_count_clusters, together)
    if mixed.n:
        where = f"the clusters {mixed} of {name_of(names)!r}"
        raise Refusal(f"Treatment varies inside {where}. {WHOLE_CLUSTERS}")
    return counts


def _distinct(frame: pd.DataFrame) -> pd.DataFrame:
    return frame[["cluster", "treated", "used"]].drop_duplicates()


def _count_clusters(frame: pd.DataFrame) -> tuple[Offenders, dict[str, int]]:
    every = frame.drop_duplicates(["cluster", "treated"])
    used = frame[frame["used"]].drop_duplicates("cluster")
    outside = frame[~frame["used"]].drop_duplicates("cluster")
    counts = {
        "outside": len(outside),
        "treated and outside": int(outside["treated"].sum()),
        "all": len(every),
        "treated": int(every["treated"].sum()),
        "used": len(used),
        "treated and used": int(used["treated"].sum()),
    }
    return Offenders.of(every["cluster"][every["cluster"].duplicated()]), counts


def bring_groups_together(users: Users) -> tuple[Pieces, int]:
    """The rows in partitions of whole groups, group by group; and the number of groups."""
    meta = empty_frame(group=TEXT, size=np.int64)
    count = -(-users.n // _limits.PARTITION_ROWS)
    parts = shuffled(each(_group_sizes, users.frames), meta, "group", count)
    n_groups, members, largest = total(_count_groups, parts)
    size, name = max(largest)
    remedy = too_large(name, size)
    check_members(members, users.n, remedy)
    check_members(float(size) ** 2, size, remedy)
    count = min(-(-int(members + 4 * users.n) // _limits.PARTITION_ROWS), n_groups)
    together = shuffled(users.frames, users.meta, "group", count)
    return keep(each(_by_group, together), "Placing groups"), n_groups


def _group_sizes(frame: pd.DataFrame) -> pd.DataFrame:
    sizes = frame["group"].value_counts(sort=False)
    return pd.DataFrame({"group": sizes.index.astype(TEXT), "size": sizes.to_numpy(np.int64)})


def _count_groups(frame: pd.DataFrame) -> tuple[int, float, list[tuple[int, str]]]:
    sizes = frame.groupby("group")["size"].sum()
    largest = [(int(sizes.max()), sizes.idxmax())] if len(sizes) else []
    return len(sizes), float((sizes.astype(float) ** 2).sum()), largest


def _by_group(frame: pd.DataFrame) -> pd.DataFrame:
    frame = frame.sort_values("row")
    group = pd.factorize(frame["group"])[0]
    return frame.assign(group=group).iloc[np.argsort(group, kind="stable")]


def group_members(group: Ints) -> tuple[Ints, Ints]:
    """For units that come group by group: the members of each one's group, laid end to end, and
    their numbers."""
    sizes = np.bincount(group)
    return ranges((np.cumsum(sizes) - sizes)[group], sizes[group]), sizes[group]
