import os
import pickle
import shutil
import sys

import numpy as np
import pandas as pd
import pytest

import causalbound as cb

from ..output.test_summary import Page

FORMULA = "infections ~ treat"


def closing(result):
    return " ".join(str(result.summary()).split("\n\n")[-1].split())


def test_it_opens_with_the_effect_of_treating_everyone(schools):
    page = cb.report(FORMULA, schools, cb.knn(6, 3), reps=99, method="guarded")
    effect = cb.bound(FORMULA, schools, cb.knn(6, 3), target="effect")
    assert page.everyone.upper == effect.upper < 0
    text = " ".join(Page(page.html).text.split())
    assert text.index(closing(effect)) < text.index("Did treatment do anything?")
    assert page.bound_applies


def test_where_monotonicity_fails_no_bound_is_stated():
    rng, data = np.random.default_rng(0), pd.DataFrame({"v": np.arange(1000) // 4})
    data["t"] = rng.integers(2, size=1000)
    others = (data.groupby("v").t.transform("sum") - data.t) / 3
    # Own treatment helps, so the check of the first bound alone would pass.
    data["y"] = rng.poisson(10 - 4 * data.t + 6 * others)
    with pytest.warns(cb.CausalBoundWarning, match="against monotonicity") as caught:
        page = cb.report("y ~ t", data, cb.groups("v", 3), design=cb.bernoulli(0.5), reps=99)
    assert (len(caught), page.bound_applies) == (1, False)
    assert page.answers.answer[2:4].str.startswith("The bound does not apply").all()
    for text in (Page(page.html).text, " ".join(str(page.summary()).split())):
        assert "at most" not in text
        assert "There is no bound on the effect of treating everyone" in text


def test_pictures_are_drawn_once_and_only_for_the_page(schools, monkeypatch):
    saved = []
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda *_, **__: saved.append(1))
    page = cb.report(FORMULA, schools, reps=99, method="guarded")
    assert "95%" in str(page.summary())
    assert not saved
    copy = pickle.loads(pickle.dumps(page))
    drawn = len(saved)
    assert copy.html == page.html
    assert len(saved) == drawn == page.html.count("<img") > 0


def test_a_report_without_matplotlib_has_its_numbers(schools, monkeypatch):
    for name in [name for name in sys.modules if name.startswith("matplotlib")] + ["matplotlib"]:
        monkeypatch.setitem(sys.modules, name, None)
    with pytest.warns(cb.CausalBoundWarning, match="no pictures"):
        page = cb.report(FORMULA, schools, cb.knn(6, 3), reps=99, method="guarded")
    assert "<img" not in page.html
    assert closing(page.everyone) in " ".join(Page(page.html).text.split())


def test_the_bound_can_be_left_out(schools):
    page = cb.report(FORMULA, schools, cb.knn(6, 3), reps=99, bound=False, direction="increase")
    assert (page.monotone, page.exposed, page.everyone) == (None, None, None)
    assert not any("monotonicity" in note for note in page.notes)
    assert f"{page.effects.params['total']:.2f}" in closing(page)


def test_losses_and_balance_by_arm(schools):
    data = schools.assign(infections=schools.infections.mask(schools.school % 10 == 0))
    with pytest.warns(cb.CausalBoundWarning, match="Dropped"):
        page = cb.report(
            FORMULA + " + baseline",
            data,
            missing="drop",
            subset=data.school > 20,
            reps=99,
            bound=False,
        )
    fate = np.select([data.school <= 20, data.infections.isna()], [0, 1], 2)
    counts = pd.crosstab(data.treat, fate).to_numpy()[::-1]
    assert (page.losses.iloc[:, 1:].to_numpy() == counts).all()
    assert page.losses.assigned.tolist() == [96, 104]
    arms = data[fate == 2].groupby("treat").baseline
    gap = arms.mean().diff()[1] / np.sqrt(arms.var(ddof=0).mean())
    assert page.balance.loc["baseline"].tolist() == pytest.approx([*arms.mean()[::-1], gap])
    assert "Outcome missing" in Page(page.html).text


@pytest.mark.allows("missed")
def test_the_layers_are_the_separate_analyses(schools):
    options = {"design": cb.bernoulli(0.5), "cap": "enrolled", "alpha": 0.1}
    page = pickle.loads(
        pickle.dumps(cb.report(f"{FORMULA} + baseline", schools, cb.knn(6, 3), **options))
    )
    contrast = cb.contrast(
        FORMULA, schools, design=cb.bernoulli(0.5), limits=(0, schools.enrolled.max()), alpha=0.1
    )
    bounds = [
        cb.bound(f"{FORMULA} + baseline", schools, e, **options) for e in (None, cb.knn(6, 3))
    ]
    assert list(page.to_frame().upper) == [result.upper for result in (contrast, *bounds)]
    text = Page(page._repr_html_()).text
    order = [
        "Did treatment do anything?",
        "Does it spill over?",
        "monotonicity adds",
        "exposure adds",
        "the whole story",
        "The map",
        "To repeat",
        "exposure=knn(d=6, dmin=3)",
        "numpy",
    ]
    assert [text.index(words) for words in order] == sorted(text.index(words) for words in order)
    assert "cap='enrolled'" in text


@pytest.mark.allows("missed")
def test_the_tests_and_effects_are_the_separate_analyses(schools):
    given = FORMULA, schools, cb.knn(6, 3)
    page = cb.report(*given, reps=499)
    assert page.effect_test.pvalue == cb.randomization_test(*given[:2], reps=499).pvalue
    assert page.spillover_test.pvalue == cb.randomization_test(*given, reps=499).pvalue
    links = cb.randomization_test(*given, method="links").pvalue
    assert page.links_test.pvalue == links
    assert f"{links:.3f}" in page.answers.answer[1]
    assert page.effects.params.equals(cb.effects(*given).params)
    guarded = cb.bound(*given, method="guarded").upper
    assert page.guarded["exposed"].upper == guarded
    assert f"guarded, at most {guarded:.3f}" in page.answers.answer[3]
    assert f"at most {guarded:.3f}" in closing(page)
    assert closing(page) == closing(page.exposed)
    assert page.to_frame("all").set_index("layer").upper["exposure, guarded"] == guarded
    assert cb.report(*given, reps=99, method="guarded").guarded == {}


@pytest.mark.allows("few_draws")
def test_a_layer_that_fails_stops_no_other(schools):
    with pytest.warns(cb.CausalBoundWarning, match="could not be computed.*negative"):
        page = cb.report(
            "I(infections - baseline) ~ treat", schools, cb.knn(6, 3), reps=99, method="choi"
        )
    assert (page.monotone, page.exposed) == (None, None)
    assert page.effect_test.pvalue == 0.02
    assert "total" in page.effects.params
    assert "Could not be computed" in str(page.summary())
    draws = cb.from_draws(np.random.default_rng(0).random((200, 300)) < 0.5)
    page = cb.report(FORMULA, schools, cb.knn(6, 3), design=draws)
    assert (page.spillover_test, page.links_test.method) == (None, "links")
    assert page.exposed is not None
    with pytest.raises(ValueError, match="not one of"):
        cb.report(FORMULA, schools, method="best")


@pytest.mark.allows("missed")
def test_without_limits_the_page_says_how_to_get_a_contrast(schools):
    assert "pass cap= or limits=" in cb.report(FORMULA, schools).html
    assert cb.report(FORMULA, schools, limits=(0, 99)).contrast.limits == (0, 99)


def test_every_warning_is_raised_once_and_shown(schools):
    data = schools[:25].assign(infections=lambda d: d.infections.mask(d.school == 3))
    with pytest.warns(cb.CausalBoundWarning) as caught:
        page = cb.report(FORMULA, data, cb.knn(3), missing="drop", cap=99)
    messages = [str(warning.message) for warning in caught]
    assert sum("Dropped" in message for message in messages) == 1
    assert all(message in Page(page.html).text for message in messages)


def test_a_failed_write_leaves_the_old_file_whole(schools, tmp_path, monkeypatch):
    path = tmp_path / "report.html"
    path.write_text("old")

    def full_disk(descriptor):
        raise OSError("No space left on device")

    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match="No space"):
        cb.report(FORMULA, schools, path=path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
    with pytest.raises(FileNotFoundError, match="no folder"):
        cb.report(FORMULA, schools, path=tmp_path / "absent" / "report.html")


@pytest.mark.allows("box", "missed")
def test_in_a_browser(schools, tmp_path):
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        assert "chromium" not in os.environ.get("CAUSALBOUND_REQUIRE", ""), (
            "Chromium is required here"
        )
        pytest.skip("Chromium is not on the PATH")
    from playwright.sync_api import sync_playwright

    name = "</title><script>document.title='ran'</script>$é$" + "_long" * 8
    path = tmp_path / "a report.html"
    cb.report(
        f"`{name}` ~ treat",
        schools.rename(columns={"infections": name}),
        cb.knn(6, 3),
        cap=99,
        target="effect",
        path=path,
    )
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
    with sync_playwright() as playwright:
        page, requests = (
            playwright.chromium.launch(executable_path=chromium, args=quiet).new_page(),
            [],
        )
        page.on("request", lambda request: requests.append(request.url))
        page.goto(path.as_uri())
        assert name in page.title()
        assert name in page.inner_text("h1")
        assert (
            page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True] * 7
        )
        for width in (360, 1280):
            page.set_viewport_size({"width": width, "height": 800})
            assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert not page.locator("th:text-is('Probabilities')").first.is_visible()
        assert "Probabilities" not in page.inner_text("body")
        page.emulate_media(media="print")
        assert "Probabilities" in page.inner_text("body")
        assert [url for url in requests if not url.startswith("data:")] == [path.as_uri()]


def test_monotonicity_is_checked_within_the_outer_ring():
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"x": np.arange(900) // 3 * 10 + np.arange(900) % 3})
    data["t"] = rng.integers(2, size=900)
    others = (data.groupby(data.x // 10).t.transform("sum") - data.t) / 2
    data["crime"] = rng.poisson(5 - 2 * data.t + 3 * others * (1 - data.t))
    with pytest.warns(cb.CausalBoundWarning, match="where more neighbors are treated"):
        page = cb.report("crime ~ t", data, cb.rings([1, 3], coords="x"), reps=99)
    assert not page.bound_applies
    assert closing(page).startswith("There is no bound")


@pytest.mark.allows("missed")
def test_a_report_on_the_effect_closes_as_it_opens(schools):
    page = cb.report("I(infections > 10) ~ treat", schools, cb.knn(6, 3), reps=99, target="effect")
    assert closing(page) == closing(page.everyone)
    assert page.exposed.upper > page.everyone.upper
    assert any("a margin of its own" in note for note in page.notes)


def test_a_bound_of_0_is_not_told_as_no_effect(schools):
    noise = schools.assign(infections=np.random.default_rng(0).poisson(9, len(schools)))
    page = cb.report(FORMULA, noise, reps=99, method="guarded")
    assert page.everyone.upper == 0
    assert "could not show that treating everyone would lower" in Page(page.html).text


@pytest.mark.allows("dropped", "unlikely")
def test_losses_in_one_arm_are_in_the_opening_and_blamed_for_the_count():
    rng = np.random.default_rng(0)
    t, y = rng.permutation(600) % 2, rng.poisson(4, 600) * 1.0
    y[np.flatnonzero(t)[:90]] = np.nan
    with pytest.warns(cb.CausalBoundWarning, match="If treatment decided who has an outcome"):
        page = cb.report("y ~ t", {"y": y, "t": t}, design=cb.complete(), missing="drop", reps=99)
    assert "leaves out 90 treated and 0 control units" in Page(page.html).text
