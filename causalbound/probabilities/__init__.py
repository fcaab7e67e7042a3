"""The chances that a unit, and a pair of units, are exposed.

An ``ExposureModel`` gives each unit's chance π, and on request the joint chances of ``pairs``.
It is ``exact`` or ``simulated``, and sees the neighborhoods as ``events`` on the randomized cells.

An estimator sees no model. It gets a ``Dependence``, which sums over pairs by whichever of the
``routes`` suits the design and fits the ``budget``. ``levels`` needs no pairs.
"""
