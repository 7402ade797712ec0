import html
import json
import os
import re
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr
from released import stored
from scipy import stats

import gwbayes as gw
from gwbayes.data.base import Source
from gwbayes.inference.posterior import Posterior
from gwbayes.models.compat import from_groups
from gwbayes.reporting import pictures
from gwbayes.reporting.headline import headline
from gwbayes.reporting.listing import listings
from gwbayes.reporting.recipe import recipe

MARKUP = "<b id='injected'>{{ 7 * 7 }} & $x^$</b>"

# Shows the report in frames of two widths, and writes down what the browser made of it.
FRAMES = """<!DOCTYPE html><iframe width="340" srcdoc="PAGE"></iframe><iframe width="1200" srcdoc="PAGE"></iframe>
<script>onload = () => { document.body.textContent = JSON.stringify([...document.querySelectorAll("iframe")].map(
  ({contentDocument: page}) => ({
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    images: [...page.images].map(image => image.naturalWidth > 0 && image.width > 250),
    rows: new Set([...page.querySelectorAll("#finding img")].map(image => image.y)).size,
    opening: page.querySelector("#opening > div").getBoundingClientRect().bottom,
    first: page.querySelectorAll("#opening img").length,
    injected: page.querySelectorAll("#injected").length,
    text: page.body.innerText,
  })))}</script>"""


@pytest.fixture
def no_plots(monkeypatch):
    """Leaves the plots undrawn, for tests of the words alone. Drawing takes most of a report's time."""
    monkeypatch.setattr(pictures, "_picture", lambda title, caption, *_: pictures.Picture(title, caption, ""))


def written(fit, folder, **options):
    gw.report(fit, folder / "report.html", **options)
    return (folder / "report.html").read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def page(quick_fit, tmp_path_factory):
    source = Source(MARKUP + "x" * 80, (f"Note {MARKUP}", "Second note."), 5.0, (MARKUP, "b", "c"))
    data = gw.GenerationTotals([10, 20, 31]).with_source(source)
    return written(quick_fit(data, gw.priors.Heyde(), 2000), tmp_path_factory.mktemp("report"))


def test_the_page_states_the_finding_of_the_closed_form(page):
    mean, lower, upper = map(
        float, re.search(r">([\d.]+)</strong> new cases.*?([\d.]+) to ([\d.]+)", page).groups()
    )
    exact = stats.gamma(51, scale=1 / 30)
    assert [mean, lower, upper] == pytest.approx([exact.mean(), *exact.interval(0.9)], abs=0.04)
    assert "very likely strong enough" in page
    assert "Second note." in page
    assert re.findall(r'<section id="(\w+)"', page) == [
        "opening",
        "finding",
        "answers",
        "data",
        "prior",
        "diagnostics",
        "assumptions",
        "repeat",
    ]


def test_the_page_loads_nothing_and_keeps_the_users_text_as_text(page):
    assert {link[:5] for link in re.findall(r'(?:src|href)="([^#"][^"]*)', page)} == {"data:"}
    assert not re.search(r"<script|<b |url\(|@import", page)
    assert html.unescape(page).count(MARKUP) == 4


def test_chromium_shows_the_page_narrow_and_wide(page, tmp_path):
    browser = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if browser is None:
        pytest.skip("Chromium is not on PATH.")
    (tmp_path / "frames.html").write_text(FRAMES.replace("PAGE", html.escape(page)), encoding="utf-8")
    flags = [
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        f"--user-data-dir={tmp_path / 'profile'}",
    ]
    flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [browser, *flags, "--dump-dom", (tmp_path / "frames.html").as_uri()]
    dom = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120, check=True).stdout
    narrow, wide = json.loads(html.unescape(re.search(r"<body>(.*)</body>", dom, re.S)[1]))
    for seen in narrow, wide:
        assert (seen["overflow"], seen["injected"], seen["images"]) == (0, 0, [True] * 5)
        assert (seen["opening"] < 700, seen["first"]) == (True, 1)
        assert f"Note {MARKUP}" in seen["text"]
    assert (narrow["rows"], wide["rows"]) == (2, 1)


def test_a_fit_that_did_not_converge_gives_no_finding(quick_fit, tmp_path):
    data = gw.MixedData(gw.ChainSizes([1, 1, 4]), gw.OffspringCounts([[0, 0, 1], [2]]))
    page = written(quick_fit(data, draws=20), tmp_path)
    assert "<h1>No reliable finding" in page
    assert page.count("<strong>The data beside the model") == 2


@pytest.mark.parametrize("options", [{}, {"keep_partial": True, "after_empty": "stop"}])
@pytest.mark.usefixtures("no_plots")
def test_an_outbreak_is_not_called_over_when_later_cases_were_left_out(quick_fit, tmp_path, options):
    cases = pd.Series([9, 1, 2, 8, 0, 0, 14], index=pd.date_range("2024-01-01", periods=7))
    data = gw.read(cases, generation_time=2, **options)
    gw.save(quick_fit(data, gw.priors.Dirichlet.flat(2), 1000), tmp_path / "fit.nc")
    fit = gw.load(tmp_path / "fit.nc")
    assert data == gw.GenerationTotals([10, 10, 0])
    assert "14 later cases" in " ".join(gw.summarize(fit).warnings)
    page = written(fit, tmp_path)
    assert "died out" not in page + str(gw.summarize(fit))
    assert "The latest cases were left out" in page
    with pytest.raises(gw.InputError, match="present="):
        gw.forecast(fit)


def test_a_model_of_ones_own_has_a_report_without_data(ebola_fit, tmp_path):
    page = written(from_groups({"posterior": xr.Dataset({"pi": ebola_fit.posterior["pi"]})}), tmp_path)
    assert "its data are not known here" in page


@pytest.mark.parametrize(
    ("chance", "present", "words"),
    [
        (0.01, 3, "very likely too weak"),
        (0.5, 3, "do not settle"),
        (0.85, None, "probably strong"),
        (0.99, 0, "died out"),
    ],
)
def test_the_headline_claims_no_more_than_the_chance(ebola_fit, chance, present, words):
    assert words in headline(replace(gw.summarize(ebola_fit), p_supercritical=chance, present=present))


def test_the_printed_python_makes_the_same_data_prior_and_seed(any_fit, monkeypatch):
    posterior, names = Posterior.of(any_fit), {}
    monkeypatch.setattr(gw, "fit", lambda data, prior, **settings: (data, prior, settings))
    exec(recipe(posterior), names)
    settings = {"draws": 100, "chains": 2, "tune": any_fit.posterior.attrs["tuning_steps"], "random_seed": 1}
    assert names["fit"] == (posterior.record.data, posterior.record.prior, settings)


@pytest.mark.usefixtures("no_plots")
def test_the_footer_names_pymc_only_if_it_made_the_draws(ebola_fit, tmp_path):
    gw.report(ebola_fit, tmp_path / "ours.html")
    assert f"Made by gwbayes {gw.__version__}." in (tmp_path / "ours.html").read_text(encoding="utf-8")
    gw.report(gw.load(Path(__file__).parents[1] / "saved/version_1_pymc_6.nc"), tmp_path / "theirs.html")
    assert "with PyMC 6." in (tmp_path / "theirs.html").read_text(encoding="utf-8")


def test_long_data_are_cut_and_the_rest_is_counted():
    (listing,) = listings(gw.GenerationTotals([1] * 1200))
    assert (len(listing.rows), listing.hidden) == (1000, 200)


@pytest.mark.usefixtures("no_plots")
def test_a_page_or_its_forecast_says_what_it_is_conditional_on(tmp_path):
    fit = stored("typed_cases")
    given = {"type": "w"}
    assert "The answers on this page are conditional on type = w." in written(fit, tmp_path, given=given)
    page = written(fit, tmp_path, forecast=gw.forecast(fit, 2, given=given, random_seed=1))
    assert "This table is conditional on type = w." in page
    assert "on this page are conditional" not in page
