"""The mathematics written out slowly, densely and literally. It shares no code with the package."""

import itertools
import math

import numpy as np
from scipy import linalg, optimize, special, stats


def nearest(points, d, ties="break"):
    """Neighborhoods as lists, the unit first. Exact for whole-number coordinates."""
    points = [tuple(point) for point in np.asarray(points).tolist()]
    hoods = []
    for i, here in enumerate(points):
        keys = {
            j: (
                sum((a - b) ** 2 for a, b in zip(here, there, strict=True)),
                there if ties == "break" else (),
            )
            for j, there in enumerate(points)
            if j != i
        }
        last = sorted(keys.values())[d - 2] if d > 1 else (-1,)
        hoods.append([i] + [j for j in keys if keys[j] <= last])
    return hoods


def great_circle(data):
    lon, lat = np.radians(data.lon.to_numpy()), np.radians(data.lat.to_numpy())
    half = (
        np.sin((lat[:, None] - lat) / 2) ** 2
        + np.outer(np.cos(lat), np.cos(lat)) * np.sin((lon[:, None] - lon) / 2) ** 2
    )
    return 2 * 6371.0088 * np.arcsin(np.sqrt(np.minimum(half, 1)))


def from_matrix(inside):
    return [[i] + [j for j in np.flatnonzero(row) if j != i] for i, row in enumerate(inside)]


def exposed(hoods, x, dmin=None, share=None, rule=None):
    """Z for each row of assignments x."""
    x = np.atleast_2d(x).astype(int)
    columns = []
    for hood in hoods:
        need = (
            math.ceil(round(share * len(hood), 9)) if share else min(dmin or len(hood), len(hood))
        )
        local = x[:, hood]
        columns.append(rule(local) if rule else (local[:, 0] == 1) & (local.sum(axis=1) >= need))
    return np.column_stack(columns).astype(float)


def assignments(treated, p=None, blocks=None, clusters=None):
    """Every assignment and its chance: independent with p, else with the observed numbers fixed."""
    n = len(treated)
    _, first, cell = np.unique(
        np.arange(n) if clusters is None else clusters, return_index=True, return_inverse=True
    )
    x = np.array(list(itertools.product((0, 1), repeat=len(first))))
    if p is not None:
        p = np.broadcast_to(p, n)[first]
        weight = np.where(x == 1, p, 1 - p).prod(axis=1)
    else:
        block = (np.zeros(n) if blocks is None else np.asarray(blocks))[first]
        weight = np.ones(len(x))
        for b in set(block):
            weight *= x[:, block == b].sum(axis=1) == np.asarray(treated)[first][block == b].sum()
    return x[weight > 0][:, cell], weight[weight > 0] / weight.sum()


def two_stage(cluster, shares, within, orders=None):
    """The same when ``shares``, one for each cluster, are shuffled."""
    x = np.array(list(itertools.product((0, 1), repeat=len(cluster))))
    weight = np.zeros(len(x))
    for order in orders or itertools.permutations(shares):
        chance = np.ones(len(x))
        for c, share in enumerate(order):
            n, k = (cluster == c).sum(), x[:, cluster == c].sum(axis=1)
            if within == "bernoulli":
                chance *= share**k * (1.0 - share) ** (n - k)
            else:
                chance *= np.maximum(1 - abs(k - n * share), 0) / special.comb(n, k)
        weight += chance
    return x[weight > 0], weight[weight > 0] / weight.sum()


def joint(z, weight):
    return z.T @ (weight[:, None] * z)


def bernoulli_joint(hoods, p, dmin):
    """P for maps too large to enumerate whole: each pair's own members are enumerated."""
    n = len(hoods)
    P = np.empty((n, n))
    for i, j in itertools.combinations_with_replacement(range(n), 2):
        union = sorted({*hoods[i], *hoods[j]})
        x, weight = assignments(np.zeros(len(union)), p)
        z = exposed([[union.index(k) for k in hoods[u]] for u in (i, j)], x, dmin)
        P[i, j] = P[j, i] = weight @ z.prod(axis=1)
    return P


def paper_bound(theta, z, P, alpha=0.05):
    """CI^obs for equal probabilities, as printed; the corrected condition; and sigma tilde."""
    n, p, L = len(z), P[0, 0], z.sum()
    ones = np.ones((n, n))
    R = P - p * (1 - p) * np.eye(n) - p**2 * ones
    E = (np.eye(n) - ones / n).T @ R @ (np.eye(n) - ones / n)
    estimate = (theta * z).sum() / L
    sigma = n * p * (1 - p) * ((theta - estimate) ** 2 * z).sum() / L
    for i, j in itertools.product(np.flatnonzero(z), repeat=2):
        sigma += theta[i] * theta[j] * max(E[i, j], 0) / P[i, j]
    q = stats.norm.ppf(1 - alpha)
    return (
        estimate + q * np.sqrt(sigma) / L,
        q * estimate * n * p * (1 - p) / L <= np.sqrt(sigma),
        sigma,
    )


def choi_form(z, P, alpha=0.05):
    """a, c, Q and the matrix H with h = Hy, on the exposed units."""
    pi, at = np.diag(P), np.flatnonzero(z)
    n, L = len(z), len(at)
    R = P - np.diag(pi * (1 - pi)) - np.outer(pi, pi)
    M = np.eye(n) - np.outer(np.ones(n), pi) / pi.sum()
    E = np.maximum(M.T @ R @ M, 0)
    unseen = (E * (P == 0)).sum(axis=1) / pi
    w = (pi.mean() / pi)[at]
    G = np.outer(w, w) * (E[np.ix_(at, at)] / P[np.ix_(at, at)] + np.diag(unseen[at]))
    center = (np.eye(L) - 1 / L) * w
    Q = pi.sum() / L * center.T @ np.diag(1 - pi[at]) @ center + G
    H = pi.sum() / L * (1 - pi[at]).max() * np.diag(w**2) + G
    return w / L, stats.norm.ppf(1 - alpha) / L, Q, H


def centered_form(z, P, covariates=None, alpha=0.05):
    """a, c, Q, H, and the matrix that takes y to its residuals."""
    pi, at = np.diag(P), np.flatnonzero(z)
    n = len(z)
    x = np.zeros((n, 0)) if covariates is None else covariates
    x = np.column_stack([np.ones(n), x - (x[at] / pi[at, None]).sum(axis=0) / (1 / pi[at]).sum()])
    U, omega = x[at], np.diag(1 / pi[at])
    V = omega @ U @ np.linalg.inv(U.T @ omega @ U)
    a = V @ x.mean(axis=0)
    K = np.outer(a, a) * (1 - np.outer(pi[at], pi[at]) / P[np.ix_(at, at)])
    K += np.diag(pi[at] * a**2 * (P == 0).sum(axis=1)[at])
    W = K @ U - V @ (U.T @ K @ U) / 2
    Q = K - W @ V.T - V @ W.T
    C = np.maximum(W, 0) @ np.maximum(-V, 0).T + np.maximum(-W, 0) @ np.maximum(V, 0).T
    trace = np.trace(Q)
    if trace <= 1e-12:
        return a, np.nan, 0 * Q, Q, Q
    c = stats.t.ppf(1 - alpha, max(1, trace**2 / np.trace(Q @ Q))) * np.sqrt(
        max(1, (a @ a - 1 / n) / trace)
    )
    return a, c, Q, np.maximum(K, 0) + C + C.T, np.eye(len(at)) - U @ V.T


def certified(y, a, c, Q, H, variance=None):
    """The minimum over t, by a fine grid and a local search."""
    g, variance = H @ y - 2 * Q @ y, y @ Q @ y if variance is None else variance

    def value(log_t):
        t = np.exp(np.asarray(log_t))[..., None] * (np.sqrt(variance) or 1e-4)
        return (
            a @ y
            + (c * (variance / t + t) / 2)[..., 0]
            + (y * np.maximum(0, c * g / (2 * t) - a)).sum(axis=-1)
        )

    low, high = -12.0, 12.0
    for _ in range(6):
        grid = np.linspace(low, high, 2001)
        best = int(value(grid).argmin())
        low, high = grid[max(best - 1, 0)], grid[min(best + 1, 2000)]
    return max(float(value(grid[best])), np.maximum(a, 0) @ y)


def corner_maximum(y, a, c, Q):
    corners = np.array(list(itertools.product((0, 1), repeat=len(y)))) * y
    return (corners @ a + c * np.sqrt(np.maximum(((corners @ Q) * corners).sum(axis=1), 0))).max()


def kept(pi, sizes):
    load = np.array(
        [size / p if p > 0 else np.inf for size, p in zip(sizes, pi, strict=True)]
    ).round(9)
    limit = max(
        [c for c in load if np.isfinite(c) and c**2 <= load[load <= c].sum() / 10], default=0
    )
    return (pi > 0) & ~((pi < pi.mean() / 2 - 1e-12) & (load > limit))


def unclumped(P):
    """The second rule for setting units aside."""
    pi = np.diag(P)
    further = (P - np.outer(pi, pi) - np.diag(pi * (1 - pi))).sum(axis=1) / pi
    load = (np.maximum(1 - pi + further, 0) / pi).round(9)
    limit = max([c for c in load if c**2 <= load[load <= c].sum() / 10], default=0)
    return ~((further.round(9) > 4) & (load > 4 * np.median(load)) & (load > limit))


def bound(y, z, P, sizes, method="choi", covariates=None, alpha=0.05):
    """The whole procedure, units set aside included. Also whether there is a normal bound."""
    keep = kept(np.diag(P), sizes)
    if keep.any():
        keep[keep] = unclumped(P[np.ix_(keep, keep)])
    z, P, seen = z[keep], P[np.ix_(keep, keep)], y[keep][z[keep] == 1]
    if z.sum() < 2:
        return y.mean(), False
    if method == "choi":
        form, extra = choi_form(z, P, alpha), 0
    else:
        *form, residuals = centered_form(
            z, P, None if covariates is None else covariates[keep], alpha
        )
        extra = form[0] @ form[0] / 2 * max(0, (residuals @ seen).max())
    if seen @ form[2] @ seen <= 1e-12 * (seen @ seen):
        return y.mean(), False
    return (keep.sum() * (certified(seen, *form) + extra) + y[~keep].sum()) / len(y), True


def guarded(y, z, P, sizes, covariates=None, alpha=0.05):
    """The bound, and the allowance in it. The tail is a sum over a fine grid."""
    keep = kept(np.diag(P), sizes)
    z, P, all_y, y = z[keep] == 1, P[np.ix_(keep, keep)], y, y[keep]
    x = np.zeros((len(y), 0)) if covariates is None else covariates[keep]
    if z.sum() < 2 + x.shape[1]:
        return all_y.mean(), 0
    a, c, Q, H, _ = centered_form(z, P, x, alpha)
    if np.isnan(c):
        return all_y.mean(), 0
    pi, x = np.diag(P), np.column_stack([np.ones(len(y)), x])
    slopes = np.linalg.solve(x[z].T @ (x[z] / pi[z, None]), x[z].T @ (y / pi)[z])
    r = np.where(z, 0, np.maximum(y - x @ slopes, 0))
    g = np.maximum(P / np.outer(pi, pi) - 1, 0) @ r
    hiding = r > 1e-12
    k = -np.log(1 - pi[hiding]) * (1 - pi[hiding]) / (pi * g)[hiding]
    k, r = np.sort(k), r[hiding][np.argsort(k)]

    def delta(e):
        return np.interp(e, np.append(0, np.cumsum(k * r)), np.append(0, np.cumsum(r)) / len(y))

    variance = y[z] @ Q @ y[z]
    variance *= variance > 1e-12 * (y[z] @ y[z])
    normal = c * np.sqrt(variance)
    q = delta(-np.log(alpha))
    if variance:
        e = (np.arange(200_000) + 0.5) / 8000
        s, hidden = normal / stats.norm.ppf(1 - alpha), delta(e)
        q = optimize.brentq(
            lambda q: special.ndtr((hidden - q) / s) @ np.exp(-e) / 8000 - alpha,
            0,
            9 * (normal + q),
        )
    total = keep.sum() * (certified(y[z], a, c, Q, H, variance) + q - normal) + all_y[~keep].sum()
    return total / len(all_y), (q - normal) * keep.mean()


def finite_bound(y, z, pi, overlap_degree, alpha=0.05):
    def at(s):
        u = s * overlap_degree * y / pi
        psi = (np.log(1 - pi + pi * np.exp(-u)) + pi * u) / overlap_degree
        slopes = np.append(0, psi[y > 0] / y[y > 0])
        return min(
            (s * (y * z / pi).sum() + np.maximum(0, psi - slope * y).sum() + np.log(1 / alpha))
            / (s - slope)
            for slope in slopes
        )

    grid = np.geomspace(1e-4, 1e4, 200) / y.mean()
    best = int(np.argmin([at(s) for s in grid]))
    ends = grid[max(best - 1, 0)], grid[min(best + 1, 199)]
    return optimize.minimize_scalar(
        at, bounds=ends, method="bounded", options={"xatol": 1e-12}
    ).fun / len(y)


def level_effect(y, sides, chances, D, covariates=None, ht=False):
    """Estimate, standard error, degrees of freedom and units kept, for the first level less the
    second."""
    keep = np.all([(p > 1e-12) & (p >= p.mean() / 20 - 1e-12) for p in chances], axis=0)
    x = np.column_stack([np.ones(len(y)), *([] if covariates is None else [covariates])])
    weights, makers, at = [], [], []
    for sign, side, p in zip((1, -1), sides, chances, strict=True):
        i = np.flatnonzero(side & keep)
        if len(i) <= x.shape[1]:
            return np.nan, np.nan, np.nan, keep.sum()
        V = x[i] / p[i, None] @ np.linalg.inv(x[i].T @ (x[i] / p[i, None]))
        weights.append(sign * (1 / p[i] / keep.sum() if ht else V @ x[keep].mean(axis=0)))
        makers.append(np.eye(len(i)) - (0 if ht else x[i] @ V.T))
        at.append(i)
    a, M, i = np.concatenate(weights), linalg.block_diag(*makers), np.concatenate(at)
    Q, alone = (M.T @ (np.outer(a, a) * d) @ M for d in (D[np.ix_(i, i)], np.eye(len(i))))
    variance = max(y[i] @ q @ y[i] * (a @ a) / np.trace(q) for q in (Q, alone))
    return a @ y[i], np.sqrt(variance), max(1, np.trace(Q) ** 2 / np.trace(Q @ Q)), keep.sum()


def contrast_se(P):
    pi, n = np.diag(P), len(P)
    C = (P - np.outer(pi, pi)) / np.outer(pi * (1 - pi), pi * (1 - pi))
    H = np.eye(n) - 1 / n
    return np.sqrt(max(np.linalg.eigvalsh(H @ C @ H)[-1], 0) / (4 * n))
