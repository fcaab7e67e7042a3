"""Under R, the code that a message suggests is R's."""

SCRIPT = """
import pandas as pd, causalbound as cb
d = pd.DataFrame({"y": range(6), "arm": list("ABCABC"), "z": [0, 1] * 3, "t": 1, "u": "a"})
for call in (
    lambda: cb.effects("y ~ z", d, design=cb.complete(share={"A": 0.5, 2: 0.5})),
    lambda: cb.effects("y ~ arm", d, control="A", design=cb.two_stage("u", [0, 0.5])),
    lambda: cb.effects("y ~ arm", d),
    lambda: cb.effects("y ~ z", d, cb.carryover(1, "t", unit="u")),
    lambda: cb.knn(3, coords=["a[1]", "a[1]"]),
    lambda: cb.knn(3, degrees=2),
):
    try:
        call()
    except (TypeError, ValueError) as error:
        print(error)
"""
WORDINGS = [
    ("complete(share={'A': 0.5, 2: 0.5})", "complete(share = c('A' = 0.5, '2' = 0.5))"),
    ("control='A'", "control = 'A'"),
    ("two_stage('u', [0, 0.5])", "two_stage('u', c(0, 0.5))"),
    ("bernoulli({...})", "bernoulli(c(Control = ..., A = ...))"),
    ("I(arm.isin([...]))", "I(arm %in% c(...))"),
    ("data.groupby(['u', 't'],", "aggregate(cbind(y, treat) ~ u + t, data, mean)"),
    ("coords=['a[1]', 'a[1]']", "coords = c('a[1]', 'a[1]')"),
    ("True, False or None", "TRUE, FALSE or NULL"),
]


def test_each_language_gets_its_own_code(printed_in):
    python, r = printed_in("", SCRIPT), printed_in("R", SCRIPT)
    for in_python, in_r in WORDINGS:
        assert (in_python in python, in_python in r) == (True, False), in_python
        assert (in_r in python, in_r in r) == (False, True), in_r
