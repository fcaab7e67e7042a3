"""Exact probabilities, under coins and fixed numbers.

``uniform`` serves when all units are alike to the design. ``general`` serves under blocks, clusters
and unequal chances, where ``pair_probability`` works out a pair by ``count_recursion`` or
``block_convolution``.
"""
