"""One result for several arms, outcomes or subgroups: ``ResultSet``."""
