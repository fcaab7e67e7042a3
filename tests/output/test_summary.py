import csv
import io
import pickle
import re
from html.parser import HTMLParser

import pytest
from statsmodels.iolib.summary import Summary

import causalbound as cb
from causalbound.output.outline import level, number

NAMES = ["<script>alert(1)</script>", r"a_b%\input{x}", '=cmd(),"x"', "$x^2$ & [y]", "@SUM(A1);-1"]


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.text = set(), ""
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)

    def handle_data(self, data):
        self.text += data


def results(schools, name):
    data, formula = schools.rename(columns={"infections": name}), f"`{name}` ~ treat"
    exposures = {name: cb.knn(3), "other": cb.knn(30)}
    return [
        cb.bound(formula, data, cb.knn(3), target="effect", cap=99),
        cb.contrast(formula, data, limits=(0, 99)),
        cb.scan(formula, data, exposures),
        cb.simulate(formula, data, exposures, scenarios={name: "no_effect"}, reps=3, rng=0),
    ]


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.allows("box", "missed", "no_bound")
def test_users_text_stays_text(schools, name):
    for result in results(schools, name):
        summary = pickle.loads(pickle.dumps(result.summary()))
        assert isinstance(summary, Summary)
        assert name in summary.as_text()
        page = Page(summary._repr_html_())
        assert name in page.text
        assert "script" not in page.tags
        latex = summary.as_latex()
        assert r"\input" not in latex
        assert not re.search(r"(?<!\\)[%_$^<]", latex)
        cells = [cell for row in csv.reader(io.StringIO(summary.as_csv())) for cell in row]
        assert name in cells or "'" + name in cells
        assert not any(re.match(r"[=+@]|-[^\d]", cell) for cell in cells)


@pytest.mark.parametrize(
    ("value", "precision", "shown"),
    [
        (5.07321, 0.9, "5.073"),
        (1000.2371, 0.02, "1000.237"),
        (0.0216, 0.0006, "0.02160"),
        (123456.7, 900, "123457"),
        (2e-9, 1, "2.000e-09"),
        (-0.0, 1, "0"),
    ],
)
def test_numbers_show_their_precision(value, precision, shown):
    assert number(value, precision) == shown


def test_a_level_never_rounds_to_100():
    assert [level(a) for a in (0.05, 0.05 / 3, 1e-7)] == ["95%", "98.33%", "99.99999%"]


@pytest.mark.parametrize("form", ["as_text", "as_html", "as_latex", "as_csv"])
@pytest.mark.allows("missed")
def test_a_summary_can_be_changed_as_in_statsmodels(schools, form):
    from statsmodels.iolib.table import SimpleTable

    summary = cb.bound("infections ~ treat", schools).summary()
    summary.tables[0].title = "Retitled"
    summary.tables[1][1][1].data = "edited"
    summary.tables.append(
        SimpleTable([[1.23456, "<b>50%"]], ["first", "second"], ["stub"], data_fmts=["%.2f", "%s"])
    )
    summary.extra_txt += "\nAppended"
    text = getattr(summary, form)()
    assert all(
        words in text
        for words in ("Retitled", "edited", "1.23", "stub", "Appended", "Had everyone")
    )
    assert "1.234" not in text
    assert ("<b>50%" in text) == (form in ("as_text", "as_csv"))
    summary.add_extra_txt(["Source: <our> survey"])
    del summary.tables[0]
    text = getattr(summary, form)()
    assert "survey" in text
    assert "Retitled" not in text
    assert ("<our>" in text) == (form in ("as_text", "as_csv"))
