"""Small random experiments, each stated twice: for the package, and for the reference."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

import causalbound as cb
from causalbound.exposures.mapping import build_one
from causalbound.inputs.tables.table import Table
from causalbound.probabilities.budget import Budget
from causalbound.probabilities.routes import Problem, whole_model
from causalbound.probabilities.simulated.batches import Settings

from . import reference

EXPOSURES = [
    "own",
    "knn",
    "knn_all_ties",
    "distances",
    "radius",
    "directed",
    "two_hops",
    "groups",
    "parity",
    "untreated",
]
DESIGNS = [
    "one_p",
    "many_p",
    "clusters",
    "clusters_many_p",
    "complete",
    "blocks",
    "pairs",
    "fixed_clusters",
    "both",
    "draws",
]
INDEPENDENT = DESIGNS[:4]
TWO_STAGE = ["two_stage_complete", "two_stage_bernoulli"]


def parity(x):
    return (x[:, 1:].sum(axis=1) + 2 * x[:, 0]) % 3 != 1


def untreated(x):
    return (x[:, 0] == 0) & (x.sum(axis=1) >= 1)


@dataclass
class Case:
    data: pd.DataFrame
    exposure: object
    design: object
    hoods: list
    rule: dict
    assignments: np.ndarray
    weight: np.ndarray

    @property
    def sizes(self):
        return [len(hood) for hood in self.hoods]

    def z(self, control=False):
        treated = self.data.treat.to_numpy()
        return reference.exposed(self.hoods, 1 - treated if control else treated, **self.rule)[0]

    def P(self, control=False):
        x = 1 - self.assignments if control else self.assignments
        return reference.joint(reference.exposed(self.hoods, x, **self.rule), self.weight)


def seed_of(exposure, design):
    """Another experiment for each combination, so that a grid of tests sees many."""
    return len(DESIGNS) * EXPOSURES.index(exposure) + DESIGNS.index(design)


def half_grid(half):
    """Every other pair of an exposure and a design, like the squares of one color."""
    return [
        (exposure, design)
        for i, exposure in enumerate(EXPOSURES)
        for j, design in enumerate(DESIGNS)
        if (i + j) % 2 == half
    ]


def make_case(exposure, design, seed, n=10):
    rng = np.random.default_rng(seed)
    data = pd.DataFrame(
        {
            "x": rng.integers(0, 5, n),
            "y": rng.integers(0, 5, n),
            "group": rng.integers(0, 4, n),
            "out": rng.poisson(rng.choice([1, 6, 40]), n) * 1.0,
            "before": rng.normal(size=n),
        }
    )
    exposure, hoods, rule = _exposure(exposure, data, rng)
    design, x, weight = _design(design, data, rng)
    return Case(data, exposure, design, hoods, rule, x, weight)


def _exposure(name, data, rng):
    n, points = len(data), data[["x", "y"]].to_numpy()
    gaps = np.sqrt(((points[:, None] - points) ** 2).sum(axis=2))
    edges = rng.random((n, n)) < 0.15
    rule = [{"dmin": 2}, {"dmin": 3}, {"share": 0.5}, {}][rng.integers(4)]
    match name:
        case "own":
            return None, reference.from_matrix(np.eye(n)), {}
        case "knn":
            return cb.knn(4, **rule), reference.nearest(points, 4), rule
        case "knn_all_ties":
            return cb.knn(3, ties="all", **rule), reference.nearest(points, 3, "all"), rule
        case "distances":
            return cb.knn(3, distances=gaps, **rule), reference.nearest(points, 3, "all"), rule
        case "radius":
            return cb.radius(2, **rule), reference.from_matrix(gaps <= 2), rule
        case "directed":
            return cb.network(edges, directed=True, **rule), reference.from_matrix(edges), rule
        case "two_hops":
            step = np.triu(edges) | np.triu(edges).T | np.eye(n, dtype=bool)
            return (
                cb.network(np.triu(edges), hops=2, **rule),
                reference.from_matrix(step @ step),
                rule,
            )
        case "groups":
            group = data.group.to_numpy()
            return cb.groups("group", **rule), reference.from_matrix(group[:, None] == group), rule
    rule = {"rule": parity if name == "parity" else untreated}
    return cb.network(edges, directed=True, **rule), reference.from_matrix(edges), rule


def _two_stage(within, data, rng):
    cluster = rng.permutation(np.arange(len(data)) % 3)
    shares = [0, 0.4, 0.7]
    x, weight = reference.two_stage(cluster, shares, within)
    data["cluster"], data["saturation"] = cluster, np.take(shares, cluster)
    data["treat"] = (
        data.groupby("cluster").cumcount()
        < (np.bincount(cluster)[cluster] * data.saturation).round()
    )
    return cb.two_stage("cluster", "saturation", within=within), x, weight


def _design(name, data, rng):
    if name in TWO_STAGE:
        return _two_stage(name.split("_")[-1], data, rng)
    n = len(data)
    clustered = name in ("clusters", "clusters_many_p", "fixed_clusters", "both")
    cell = (
        rng.permutation(np.append(np.arange(n - 3), rng.integers(0, 2, 3)))
        if clustered
        else np.arange(n)
    )
    cells = cell.max() + 1
    block = rng.permutation(cells) // 2 if name == "pairs" else rng.integers(0, 3, cells)
    won = rng.random(cells) < 0.65
    block[:2], won[:2] = (block[:2] if name == "pairs" else 0), (True, False)
    if name == "pairs":
        won = pd.Series(block).duplicated().to_numpy()
    p = np.where(rng.random(cells) < 0.2, won, rng.choice([0.3, 0.5, 0.77], cells))
    data["cluster"], data["block"], data["p"], data["treat"] = (
        cell,
        block[cell],
        p[cell],
        won[cell] * 1,
    )
    options = {"clusters": "cluster"} if clustered else {}
    if name in ("blocks", "pairs", "both", "draws"):
        options["blocks"] = "block"
    columns = {key: data[column].to_numpy() for key, column in options.items()}
    if name in INDEPENDENT:
        many = name.endswith("many_p")
        design = cb.bernoulli("p" if many else 0.6, **options)
        return design, *reference.assignments(data.treat, p[cell] if many else 0.6, **columns)
    x, weight = reference.assignments(data.treat, **columns)
    return cb.from_draws(x.T) if name == "draws" else cb.complete(**options), x, weight


def neighborhoods(exposure, data):
    """The package's neighborhoods, as sets of row numbers."""
    built = build_one(exposure, Table.of(data)).neighborhoods
    members = np.split(built.order[built.members.indices], built.members.indptr[1:-1])
    return [set(members[position].tolist()) for position in np.argsort(built.order)]


def package_joint(data, exposure, design):
    """The package's P, read off its operator one column at a time."""
    table = Table.of(data)
    mapping = build_one(exposure, table)
    treated = data.treat.to_numpy() == 1
    problem = Problem(
        mapping.neighborhoods,
        mapping.rule,
        design._observe(table, treated).mechanism,
        treated,
        Settings.checked("auto", None, 0, 1),
    )
    model = whole_model(problem, Budget(), may_simulate=False)
    units = model.prob > 0
    P = np.zeros((len(data), len(data)))
    if units.any():
        joint, rows = model.joint(units, Budget()).stored(), mapping.neighborhoods.order[units]
        covariance = np.column_stack([joint.covariance(unit) for unit in np.eye(units.sum())])
        P[np.ix_(rows, rows)] = covariance + np.outer(joint.prob, joint.prob)
    return P


def assert_covers(covered, reps, level=0.95):
    """Fails if a one-sided binomial test rejects the nominal level at 0.001."""
    assert stats.binomtest(round(covered), reps, level, alternative="less").pvalue > 0.001, (
        covered / reps
    )
