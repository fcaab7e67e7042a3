"""How treatment is assigned.

A ``Design`` is what the user declares. Read against the data, before or after the draw, it gives a
``Mechanism``: arrays that can be sampled. A design that can only be sampled needs one file, with a
subclass of each; ``two_stage.py`` is an example.
"""
