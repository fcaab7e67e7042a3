"""Real experiments. The file NOTICE in this folder has their credit and licence."""

from __future__ import annotations

from importlib import resources

import pandas as pd


def worms() -> pd.DataFrame:
    """Deworming in 49 primary schools of Busia, Kenya (Miguel and Kremer 2004).

    Returns
    -------
    pandas.DataFrame
        ``school``, ``treat``, ``lat``, ``lon``, ``zone``, ``enrolled``, ``tested`` (pupils examined
        at follow-up) and ``infections`` (those found infected).

    Notes
    -----
    This is for learning the package. Do not draw conclusions about deworming from it:

    - Schools were not drawn by lot, but dealt in rotation down a sorted list. Like Choi (2018),
      the examples treat that as ``bernoulli(0.5)``.
    - Far fewer pupils were tested in the treated schools, so the counts overstate the effect.
      ``I(infections / tested)`` is the fairer outcome, and ``tested`` is no covariate.
    - The counts are near those of Choi's Table 3, but not the same. The flag for eligibility was
      not available, so girls of 13 and over stand in for the ineligible. That rule was picked
      because it comes nearest to his totals: 139 and 509 infections here, 141 and 506 there.
    - Coordinates are rounded to 0.01 degrees. Four pairs of schools coincide, and many
      neighborhoods end in a tie.
    - School 134 has more infections than ``enrolled``, so that column cannot serve as a cap.

    The counts are sums by school of the authors' replication files, as uploaded to the GitHub
    repository kibedavid01/kenya-worms-rct-replication. The coordinates come from
    YeWang1576/SpatialEffectPackage. Both state the MIT licence; the first is the uploader's.

    References
    ----------
    Miguel and Kremer (2004), "Worms: identifying impacts on education and health in the presence
    of treatment externalities", Econometrica 72, 159–217.

    Examples
    --------
    >>> worms().groupby("treat").infections.sum().to_dict()
    {0: 509, 1: 139}
    """
    return _read("worms.csv")


def eelworms() -> pd.DataFrame:
    """Soil fumigation against eelworms, in 48 plots at Rothamsted in 1935 (Cochran and Cox 1950).

    Returns
    -------
    pandas.DataFrame
        ``plot``, ``block``, its place in the field as ``row`` and ``col``, ``treated``, and the
        counts of cysts before and after, ``initial`` and ``final``.

    Notes
    -----
    Eight of the 12 plots in each block were fumigated, so the design is
    ``complete(blocks="block")``. ``treated`` pools four fumigants at two doses. On a grid many
    plots are equally near, so prefer `radius` to `knn`.

    The data are ``cochran.eelworms`` of the R package agridat, under the MIT licence.

    References
    ----------
    Cochran and Cox (1950), Experimental Designs, Table 3.1.

    Examples
    --------
    >>> eelworms().groupby("block").treated.sum().tolist()
    [8, 8, 8, 8]
    """
    return _read("eelworms.csv")


def _read(name: str) -> pd.DataFrame:
    with resources.files(__package__).joinpath(name).open("rb") as file:
        return pd.read_csv(file)
