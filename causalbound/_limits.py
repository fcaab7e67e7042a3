"""The sizes past which a job is refused. ``docs/limits.md`` states them for users."""

MEMBERS = 50_000_000
"""Members of all neighborhoods together..."""
MEMBERS_PER_UNIT = 25
"""...or this many for each unit, if that is more."""
RULE_MEMBERS = 5_000
"""Members of one neighborhood under a user's ``rule``."""
PAIRS = 500_000_000
"""Pairs of dependent units that are visited once..."""
STORED_PAIRS = 100_000_000
"""...or kept in memory..."""
PAIRS_PER_UNIT = 50
"""...or this many for each unit, if that is more."""
SHARED_MEMBERS = 20_000_000_000
"""Shared members, summed over the overlapping pairs: the work of finding those pairs."""
CLASS_PAIRS = 12_500_000
"""Pairs of kinds of neighborhood that reach a common block."""
EXACT_STEPS = 20_000_000_000
"""Elementary steps of an exact probability calculation: a few minutes."""
SLOW_STEPS = 1_500_000_000
"""The same, past which a warning comes first."""
DRAW_UNITS = 10_000
"""Units under ``from_draws``, for a method that visits every pair."""
DRAW_BITS = 32_000_000_000
"""Units, or sets of units that are exposed together, times draws..."""
BYTES_PER_DRAW_BIT = 0.75
"""...if the machine has this much memory for each..."""
BYTES_PER_DRAW = 600
"""...and this much for each draw..."""
DRAWS_PER_UNIT = 1_024
"""...though the product never refuses as few draws as this."""
COVARIATES = 500
"""Columns of the covariate matrix..."""
COVARIATE_CELLS = 200_000_000
"""...and its entries."""
CATEGORY_ENTRIES = 40_000_000
"""Levels of an absorbed category that each unit's overlapping neighbors have, over all units."""
EXACT_CONTRAST_UNITS = 50_000
"""Units for ``contrast(method="exact")``."""
DASK_UNITS = 2**31 - 1
"""Rows of a Dask DataFrame."""
PARTITION_ROWS = 4_000_000
"""Members of neighborhoods that one Dask task works on, unless a hub has more."""
SLAB_VALUES = 30_000_000
"""Values of other partitions' units that one Dask task reads."""

TRY_GUARDED = (
    'method="guarded", with probabilities="auto", is never refused for this. Or use smaller '
    "neighborhoods."
)
