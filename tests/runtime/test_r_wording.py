"""Errors about the arguments that steer a run suggest code in the reader's own language."""

import pytest

MISTAKES = """
import causalbound as cb

schools, coins = cb.datasets.simulated_schools(60), cb.bernoulli(0.5)
for mistake in (
    {"progress": "yes"}, {"rng": -1}, {"n_jobs": True}, {"draws": 5}, {"design": coins},
    {"target": "effect"}, {"designs": []},
):
    try:
        options = {"designs": coins, "exposures": None, "direct": -0.2, "spillover": 0} | mistake
        cb.plan("enrolled ~ 1", schools, **options)
    except (TypeError, ValueError) as error:
        print(error)
"""
WORDS = [
    ("must be None, True or False,", "must be NULL, TRUE or FALSE,"),
    ("0 or more, or a NumPy generator, not -1", "0 or more, not -1"),
    ("n_jobs=True must", "n_jobs=TRUE must"),
    ("or more, or None.", "or more, or NULL."),
    ("plan() takes", "plan_experiment() takes"),
    ("plan() bounds", "plan_experiment() bounds"),
    ("in [bernoulli(0.5), complete(share=0.5)].", "in list(bernoulli(0.5), complete(share=0.5))."),
]


@pytest.mark.parametrize("language", ["Python", "R"])
def test_errors_suggest_the_readers_syntax(language, printed_in):
    printed = printed_in(language, MISTAKES)
    for message, (python, r) in zip(printed.splitlines(), WORDS, strict=True):
        assert (r if language == "R" else python) in message
