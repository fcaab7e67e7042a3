"""Before the experiment: ``make_clusters``, ``plan`` and ``assign``."""
