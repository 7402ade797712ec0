"""Write docs/methods/published.md. Usage: python docs/proof/make_page.py FOLDER, where FOLDER holds published.json."""

import inspect
import re
import sys
import textwrap
import warnings
from pathlib import Path
from typing import NamedTuple

import analyses
import numpy as np
from figures import analysis, digits, flat, records

import gwbayes as gw

PAGE = Path(__file__).parents[1] / "methods/published.md"
QUIET = {"random_seed": 1, "progressbar": False}
INTRODUCTION = """\
# Published results beside ours

Fourteen analyses from the field, each repeated under its authors' own model. `make published` writes this page, in
about ten minutes, from `published.json` in `../shared/data`. The data do not ship with gwbayes: in the code below,
`data` is the table that each source gives, and the imports are `gwbayes as gw`, `numpy as np`, `pandas as pd` and
`pymc as pm`.

*Checked* is the same model computed without gwbayes, to more digits, as that file records it. The tests check our
maximum-likelihood figures to those digits. Here k is the dispersion, as in the sources, and intervals are 95%.

Under each, the [learned DP](models.md#priors) is fitted beside the negative binomial, both with their default
priors. They *agree* if each one's median of the three quantities lies in the other's 90% interval, and their
leave-one-out scores (elpd) are within two standard errors or within 2. Chain sizes and totals say little about the
shape of a law, so there it takes a large departure to show.
A score is *rough* if importance sampling was unreliable for some observation.
"""
# The title of each, and what its authors did.
TITLES = {
    "mers-clusters": ("MERS clusters", "A negative binomial for the final sizes of 55 clusters"),
    "hong-kong-offspring": ("COVID-19 in Hong Kong: traced cases", "A negative binomial for 290 offspring counts"),
    "hong-kong-clusters": ("COVID-19 in Hong Kong: clusters", "A negative binomial for the final sizes of 68 clusters"),
    "measles-usa-canada": ("Measles in the USA and Canada", "Chain sizes in two countries, apart and together"),
    "smallpox-generations": ("Smallpox in Europe", "The offspring of imported cases, and of later generations"),
    "mpox-generations": ("Mpox in Zaire", "The offspring of people infected by animals, and by people"),
    "mers-early-late": ("MERS before and after June 2013", "Chain sizes in two periods, apart and together"),
    "covid-countries": ("COVID-19 outside China, February 2020", "A Bayesian fit to 43 countries, most still growing"),
    "measles-singletons": ("Measles without single cases", "Poisson chains, given that they were seen"),
    "plague-chains": ("Pneumonic plague", "Outbreaks of two cases or more, with the dispersion held at 1 or 2"),
    "likati-risk": ("Ebola in Likati: the risk of more cases", "A Poisson renewal model of 8 dated cases"),
    "likati-traced": ("Ebola in Likati: when it was over", "The chance of no further case, traced or not"),
    "flu-2009": ("Influenza in 2009", "EpiEstim's R for each week of an outbreak"),
    "gostic-seir": ("A simulated epidemic with a known R", "Estimates of R by day, scored against the truth"),
}  # fmt: skip
BY_DAY = {
    "likati-risk": "The learned DP takes no cases by day. The next analysis has the same outbreak with its infectors.",
    "flu-2009": "The authors assumed Poisson offspring, and the learned DP takes no cases by day.",
    "gostic-seir": "These counts are by day too, and simulated, so their offspring law is not in question.",
}
WORDS = {
    "_95": " interval", "m_range": "range of m", "loglik": "log-likelihood", "mae": "mean absolute error",
    "coverage_90": "coverage at 90%", "first_day_above interval": "first day above 95%", "shared_k": "shared k",
    "nb_from": "negative binomial from", "from_": "from size ", "k_1": "k = 1", "k_2": "k = 2", "_": " ",
}  # fmt: skip
MOST_DECIMALS = 4


class Spread(NamedTuple):
    """A posterior median, with its 90% interval."""

    median: float
    lower: float
    upper: float

    def holds(self, value):
        return self.lower <= value <= self.upper

    def __format__(self, style):
        return f"{self.median:{style}} ({self.lower:{style}} to {self.upper:{style}})"


class Quantities(NamedTuple):
    """What the two laws are compared on."""

    m: Spread
    infect_no_one: Spread
    cases_behind: Spread


class Comparison(NamedTuple):
    """The learned DP beside the negative binomial: the rows of their table, their warnings, and whether they agree."""

    rows: list[list[str]]
    warnings: list[str]
    agree: bool


class Section(NamedTuple):
    """The paragraphs of one analysis, and its row of the overview."""

    paragraphs: list[str]
    row: list[str]


def shown(value, decimals, is_interval):
    """Return a figure as text. With no `decimals` it is as it was recorded."""
    if isinstance(value, list):
        is_pair = is_interval and not isinstance(value[0], list)
        separator = " to " if is_pair else "; "
        return separator.join(shown(one, decimals, is_interval) for one in value)
    if value is None:
        return "∞"
    if decimals is None:
        return repr(value)
    return f"{value:.{decimals}f}"


def table(header, rows, alignment="--:"):
    rule = ["---"] + [alignment] * (len(header) - 1)
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, rule, *rows])


def label_of(path):
    label = ", ".join(map(str, path))
    for word, meaning in WORDS.items():
        label = label.replace(word, meaning)
    return label


def decimals_of(path, checked, published):
    """Return the decimals of a row: those of the check, or else of the published figure."""
    for source in checked, published:
        if path in source:
            return min(digits(source[path]), MOST_DECIMALS)
    return 0 if path[-1] == "days" else 3


def cell(figures, path, decimals):
    if path not in figures:
        return ""
    is_interval = str(path[-1]).endswith(("_95", "_range"))
    return shown(figures[path], decimals, is_interval)


def beside(record, results):
    """Return the table of the published figures, their check and ours."""
    published = flat(record["published"])
    checked = flat(record["checked"])
    ours = flat(results)
    # The scores of our default model from day 30 are shown, though nobody else has them.
    only_ours = [path for path in ours if str(path[0]).startswith("default") and "_30" in path[0]]
    rows = []
    for path in dict.fromkeys([*checked, *published, *only_ours]):
        if path in ours or path in published:
            decimals = decimals_of(path, checked, published)
            cells = [cell(published, path, None), cell(checked, path, decimals), cell(ours, path, decimals)]
            rows.append([label_of(path), *cells])
    return table(["", "Published", "Checked", "Ours"], rows)


def body(function):
    """Return the lines of a function between its docstring and its return."""
    lines = re.search(r'"""\n(.*)\n    return ', inspect.getsource(function), re.DOTALL)[1]
    return textwrap.dedent(lines)


def quantities(fit):
    shares = gw.superspreading(fit).sel(statistic=list(Spread._fields))
    return Quantities(
        m=Spread(*np.quantile(fit.posterior["m"], [0.5, 0.05, 0.95])),
        infect_no_one=Spread(*shares["infect_no_one"].values),
        cases_behind=Spread(*shares["cases_behind"].values),
    )


def learned_dp_fit(data):
    """Fit the learned DP, and again with more effort if it did not converge."""
    fit = gw.fit(data, gw.priors.LearnedDP(), **QUIET)
    if gw.summarize(fit).converged:
        return fit
    return gw.fit(data, gw.priors.LearnedDP(), effort=4, **QUIET)


def compare_laws(name, data):
    """Compare the two laws on one data set, whose name may be empty."""
    fits = {
        "negative binomial": gw.fit(data, gw.priors.NegativeBinomial(), **QUIET),
        "learned DP": learned_dp_fit(data),
    }
    found = {law: quantities(fit) for law, fit in fits.items()}
    scores = gw.compare(fits)
    gain = scores["elpd"]["learned DP"] - scores["elpd"]["negative binomial"]
    error = scores["dse"].max()

    pairs = zip(found["negative binomial"], found["learned DP"], strict=True)
    medians_agree = all(one.holds(other.median) and other.holds(one.median) for one, other in pairs)
    scores_agree = abs(gain) < max(2 * error, 2)

    gain_text = f"{gain:z.1f} ({error:.1f})"
    if scores["unreliable"].any():
        gain_text += ", rough"
    rows = []
    remarks = []
    for law, fit in fits.items():
        label = f"{name}, {law}".removeprefix(", ")
        label = label[0].upper() + label[1:]
        own = found[law]
        last_cell = gain_text if law == "learned DP" else ""
        rows.append([label, f"{own.m:.2f}", f"{own.infect_no_one:.0%}", f"{own.cases_behind:.0%}", last_cell])
        for text in gw.summarize(fit).warnings:
            first_sentence = text.split(". ")[0].rstrip(".")
            remarks.append(f"- {label}: {first_sentence}.")
    return Comparison(rows, remarks, medians_agree and scores_agree)


def compare_laws_on_all(data):
    """Compare the two laws on one data set, or on each of a dict of groups."""
    groups = data if isinstance(data, dict) else {"": data}
    each = [compare_laws(name, group) for name, group in groups.items()]
    return Comparison(
        rows=[row for one in each for row in one.rows],
        warnings=[warning for one in each for warning in one.warnings],
        agree=all(one.agree for one in each),
    )


def section(name, record):
    """Repeat one analysis, and write it up."""
    title, what = TITLES[name]
    function = analysis(name)
    data, results = function(record["data"])
    paragraphs = [
        f"## {title}",
        f"{what}. Source: {record['source']}.",
        f"```python\n{body(function)}\n```",
        beside(record, results),
        inspect.getdoc(function),
    ]
    if data is None:
        verdict = "By day"
        paragraphs.append(BY_DAY[name])
    else:
        comparison = compare_laws_on_all(data)
        verdict = "Agrees" if comparison.agree else "Differs"
        verb = "agrees" if comparison.agree else "does not agree"
        paragraphs.append(f"**The learned DP {verb} with the negative binomial.**")
        paragraphs.append(
            table(["", "m", "Infect no one", "Cases behind 80%", "Gain in elpd (se)"], comparison.rows)
        )
        if comparison.warnings:
            paragraphs.append("\n".join(comparison.warnings))

    anchor = re.sub(r"[^\w-]", "", title.lower().replace(" ", "-"))
    authors_and_year = re.match(r".*?\d{4}", record["source"])[0]
    return Section(paragraphs, [f"[{title}](#{anchor})", authors_and_year, verdict])


def page(folder):
    sections = [section(name, record) for name, record in records(folder).items()]
    overview = table(["Analysis", "Source", "The learned DP"], [one.row for one in sections], alignment="---")
    paragraphs = [INTRODUCTION.strip(), overview]
    for one in sections:
        paragraphs += one.paragraphs
    helpers = "\n\n".join(map(inspect.getsource, [analyses.three_models, analyses.growing_twin]))
    paragraphs += ["## Two helpers", f"```python\n{helpers}```\n"]
    return "\n\n".join(paragraphs)


if __name__ == "__main__":
    warnings.simplefilter("ignore", gw.ReliabilityWarning)
    PAGE.write_text(page(sys.argv[1]), encoding="utf-8")
