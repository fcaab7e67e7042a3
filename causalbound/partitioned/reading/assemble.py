"""From a checked request to an experiment whose partitions hold whole neighborhoods."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from ..._messages import Note, Refusal
from ...designs.assignment import SUBSET_REMEDY
from ...designs.base import ASSUMED
from ...designs.bernoulli import coin_words
from ...designs.checks import CHECK_P, count_gap, unlikely_note
from ...exposures.groups import Grouped
from ...exposures.mapping import DescribedExposure, meaning_of, nearness_facts
from ...exposures.network import Linked
from ...inputs.formulas.expression import Expression
from ...numerics.arrays import Floats, Ints
from ...results.facts import StudyFacts
from ..cells import Cells
from ..doubts import balance_notes
from ..linked import Tile
from ..listed import ListedCells, Reach
from ..study import LazyRows, PartitionedStudy
from ..sums import Span
from ..tasks import Pieces, each, keep, total
from ..units import Around, Units
from .edges import edge_frame, link
from .ids import IdType, id_column
from .labels import bring_groups_together, count_clusters, group_members
from .request import Checked, in_column_order
from .users import Users, read_users


def read_experiment(data: Any, checked: Checked) -> tuple[PartitionedStudy, list[Note]]:
    """Read, check and shuffle the frames. The notes are on the data and the design."""
    try:
        return _read_experiment(data, checked)
    except UnicodeDecodeError as error:
        raise Refusal(
            "Dask tried to make text of a column of bytes, such as binary ids. Make the frames "
            'under dask.config.set({"dataframe.convert-string": False}), or read them from Parquet.'
        ) from error


def _read_experiment(data: Any, checked: Checked) -> tuple[PartitionedStudy, list[Note]]:
    exposure, request, ids = checked.exposure, checked.request, None
    notes = list(checked.notes)
    if isinstance(exposure, Linked):
        own = id_column(data._meta, request.id).values
        edges, doubts = edge_frame(exposure, own)
        ends = (values for _, values in edges._meta.items())
        ids, notes = IdType.of(own, *ends), notes + doubts
    users = read_users(data, checked, ids)
    p = checked.p or users.sums["treated"] / users.n
    counts, noun = users.sums | {"all": users.n, "used": users.moments.n}, "units"
    counts["outside"] = counts["all"] - counts["used"]
    counts["treated and outside"] = counts["treated"] - counts["treated and used"]
    if request.clusters:
        counts = count_clusters(users, checked.clusters_name)
        noun = f"clusters ({checked.clusters_name})"
    clustered = counts["all"] < users.n
    notes += users.notes + _treated_notes(counts, p, "clusters" if clustered else "units")
    if isinstance(exposure, Linked):
        assert ids is not None
        units, around, cells = _on_network(users, edges, ids, exposure, clustered)
        measure = checked.measure
    else:
        frames, measure = users.frames, ""
        if isinstance(exposure, Grouped):
            frames, n_groups = bring_groups_together(users)
            measure = f"{n_groups:,} {checked.measure}"
        units, around, cells = _in_groups(frames, clustered)
    n_members, sizes = total(_sizes, around)
    nearness = nearness_facts(measure, [sizes.low, sizes.high])
    starts = np.cumsum(users.sizes) - users.sizes
    roles = checked.roles
    assert roles.treatment is not None
    facts = StudyFacts(
        outcome=roles.outcomes[0].text,
        treatment=roles.treatment.text,
        design=coin_words(noun, f"probability {p:.4g}") + ("" if checked.p else ASSUMED),
        n_rows=users.n,
        nobs=users.moments.n,
        n_treated=users.sums["treated and used"],
        binary=not users.sums["not binary"],
        covariates=" + ".join(covariate_terms(roles.covariates)),
    )
    world = PartitionedStudy(
        units,
        around,
        cells,
        checked.rule,
        p,
        clustered,
        isinstance(exposure, Grouped),
        n_members,
        users.sums["treated"],
        users.moments,
        request.flat_cap if request.cap is None else users.sums["cap"] / users.moments.n,
        facts,
        covariate_terms(in_column_order(roles)),
        LazyRows(data._meta.index, None, users.indexes, starts, units, data.known_divisions),
        DescribedExposure(repr(exposure), meaning_of(exposure), nearness, None, ()),
        measure,
    )
    return world, notes + balance_notes(world)


def covariate_terms(terms: list[list[Expression]]) -> list[str]:
    """Each of a formula's covariates as text."""
    return [":".join(factor.text for factor in term) for term in terms]


def _treated_notes(counts: dict[str, Any], p: float, noun: str) -> list[Note]:
    if found := count_gap(counts["treated"], counts["all"], p, noun):
        return [unlikely_note(found, CHECK_P)]
    if found := count_gap(counts["treated and used"], counts["used"], p, noun):
        return [unlikely_note(f"{found} among those averaged over", SUBSET_REMEDY)]
    outside = counts["treated and outside"], counts["outside"]
    if counts["outside"] and (found := count_gap(*outside, p, noun)):
        remedy = (
            "If they were not randomized, no design for a Dask DataFrame can say so: analyze it in "
            "memory. If they were, treatment must not decide who is in subset."
        )
        return [unlikely_note(f"{found} among those outside subset", remedy)]
    return []


def _on_network(
    users: Users, edges: Any, ids: IdType, exposure: Linked, clustered: bool
) -> tuple[Pieces, Pieces, Cells]:
    units, linked = link(users, edges, ids, exposure)
    counts = linked.totals(linked.members, each(_treated, units))
    if not clustered:
        return units, keep(each(_around_units, linked.members, counts), "Counting treated"), linked
    keys = linked.member_keys(each(_everyone, units))
    reach = keep(each(_reach_of_tile, units, linked.members, keys), "Listing clusters")
    around = keep(each(_around_cells, reach, counts), "Counting treated")
    return units, around, ListedCells(reach, spanning=True)


def _in_groups(frames: Pieces, clustered: bool) -> tuple[Pieces, Pieces, Cells]:
    """With no groups, each unit is a group of its own."""
    units = keep(each(Units.of, frames), "Placing users")
    groups = each(_groups, frames)
    reach = keep(each(_reach_of_groups, units, groups), "Listing groups")
    around = keep(each(_around_cells, reach, each(_treated_in, units, groups)), "Counting treated")
    return units, around, ListedCells(reach, spanning=clustered)


def _treated(units: Units) -> Ints:
    return units.treated.astype(np.int32)


def _everyone(units: Units) -> Ints:
    return np.arange(len(units))


def _around_units(members: Tile, count: Floats) -> Around:
    return Around.of_units(members.sizes, count)


def _around_cells(reach: Reach, count: Floats) -> Around:
    return Around.of_cells(reach.weights, reach.own, count)


def _reach_of_tile(units: Units, members: Tile, keys: Ints) -> Reach:
    return Reach.of(keys, members.sizes, units.key)


def _groups(frame: pd.DataFrame) -> Ints:
    return frame["group"].to_numpy() if "group" in frame else np.arange(len(frame))


def _reach_of_groups(units: Units, group: Ints) -> Reach:
    members, sizes = group_members(group)
    return Reach.of(units.key[members], sizes, units.key)


def _treated_in(units: Units, group: Ints) -> Floats:
    return np.bincount(group, units.treated)[group]


def _sizes(around: Around) -> tuple[int, Span]:
    return int(around.size.sum(dtype=np.int64)), Span.of(around.size)
