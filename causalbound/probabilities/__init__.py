"""The chances that a unit, and a pair of units, are exposed.

An ``ExposureModel`` gives each unit's chance π, and on request the joint probabilities P as an
operator (``joint``), in which only the ``dependent_pairs`` are visited one by one. There are three
models. ``uniform`` is exact when all units are alike to the design. ``general`` is exact under
blocks, clusters and unequal chances: it rewrites neighborhoods as ``events`` on the randomized
cells, and ``pair_probability`` works out a pair by ``count_recursion`` or ``block_convolution``.
``simulated`` counts frequencies among ``batches`` of draws, kept as ``bits``.

An estimator sees none of these. It gets a ``Dependence``, which sums over pairs by whichever of the
``routes`` fits the ``budget``; ``influence`` stands in where pairs are too many to visit.
``routes`` picks among them by the kind of design.
"""
