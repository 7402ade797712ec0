"""Write docs/methods/published.md. Usage: python docs/proof/make_page.py FOLDER, where FOLDER holds published.json."""

import inspect
import re
import sys
import textwrap
import warnings
from pathlib import Path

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

*Checked* is the same model computed without gwbayes, to more digits, as that file records it. The tests hold our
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


def shown(value, decimals, ends):
    if isinstance(value, list):
        pair = ends and not isinstance(value[0], list)
        return (" to " if pair else "; ").join(shown(one, decimals, ends) for one in value)
    return "∞" if value is None else repr(value) if decimals is None else f"{value:.{decimals}f}"


def table(header, rows):
    rule = ["---", *["--:"] * (len(header) - 1)]
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, rule, *rows])


def beside(record, results):
    published, checked, ours = flat(record["published"]), flat(record["checked"]), flat(results)
    extra = [path for path in ours if str(path[0]).startswith("default") and "_30" in path[0]]
    rows = []
    for path in dict.fromkeys([*checked, *published, *extra]):
        if path not in ours and path not in published:
            continue
        label, ends = ", ".join(map(str, path)), str(path[-1]).endswith(("_95", "_range"))
        for word, meaning in WORDS.items():
            label = label.replace(word, meaning)
        decimals = min(digits(checked.get(path, published.get(path, 0 if path[-1] == "days" else 0.001))), 4)
        theirs = [
            shown(one[path], decimals if one is checked else None, ends) if path in one else ""
            for one in (published, checked)
        ]
        rows.append([label, *theirs, shown(ours[path], decimals, ends) if path in ours else ""])
    return table(["", "Published", "Checked", "Ours"], rows)


def body(function):
    """Its lines between the docstring and the return."""
    return textwrap.dedent(re.search(r'"""\n(.*)\n    return ', inspect.getsource(function), re.DOTALL)[1])


def quantities(fit):
    spread = gw.superspreading(fit)
    m = np.quantile(fit.posterior["m"], [0.5, 0.05, 0.95])
    shares = [
        spread[name].sel(statistic=["median", "lower", "upper"]) for name in ("infect_no_one", "cases_behind")
    ]
    return np.array([m, *shares])


def learned(data):
    """Fitted again with more effort, if it did not converge."""
    fit = gw.fit(data, gw.priors.LearnedDP(), **QUIET)
    if gw.summarize(fit).converged:
        return fit
    return gw.fit(data, gw.priors.LearnedDP(), effort=4, **QUIET)


def laws_compared(data):
    """Its blocks of text, and whether the two laws agree on every data set."""
    rows, remarks, agree = [], [], True
    for name, one in (data if isinstance(data, dict) else {"": data}).items():
        fits = {
            "negative binomial": gw.fit(one, gw.priors.NegativeBinomial(), **QUIET),
            "learned DP": learned(one),
        }
        found, scores = [quantities(fit) for fit in fits.values()], gw.compare(fits)
        gain, error = scores["elpd"]["learned DP"] - scores["elpd"]["negative binomial"], scores["dse"].max()
        inside = [(b[:, 1] <= a[:, 0]) & (a[:, 0] <= b[:, 2]) for a, b in (found, found[::-1])]
        agree &= bool(np.all(inside) and abs(gain) < max(2 * error, 2))
        for (law, fit), (m, *shares) in zip(fits.items(), found, strict=True):
            label = f"{name}, {law}".removeprefix(", ")
            label = label[0].upper() + label[1:]
            cells = [
                "{:.2f} ({:.2f} to {:.2f})".format(*m),
                *("{:.0%} ({:.0%} to {:.0%})".format(*x) for x in shares),
            ]
            score = f"{round(gain, 1) + 0:.1f} ({error:.1f}){', rough' * bool(scores['unreliable'].any())}"
            rows.append([label, *cells, score * (law == "learned DP")])
            remarks += [
                f"- {label}: {text.split('. ')[0].rstrip('.')}." for text in gw.summarize(fit).warnings
            ]
    header = ["", "m", "Infect no one", "Cases behind 80%", "Gain in elpd (se)"]
    verdict = f"**The learned DP {'agrees' if agree else 'does not agree'} with the negative binomial.**"
    return [verdict, table(header, rows), "\n".join(remarks)], agree


def section(name, record):
    """Its blocks of text, and its row of the overview."""
    (title, what), function = TITLES[name], analysis(name)
    data, results = function(record["data"])
    compared, agree = ([BY_DAY[name]], None) if data is None else laws_compared(data)
    blocks = [
        f"## {title}",
        f"{what}. Source: {record['source']}.",
        f"```python\n{body(function)}\n```",
    ]
    blocks += [beside(record, results), inspect.getdoc(function), *compared]
    anchor = re.sub(r"[^\w-]", "", title.lower().replace(" ", "-"))
    verdict = {None: "By day", True: "Agrees", False: "Differs"}[agree]
    return blocks, [f"[{title}](#{anchor})", re.match(r".*?\d{4}", record["source"])[0], verdict]


def page(folder):
    sections = [section(name, record) for name, record in records(folder).items()]
    overview = table(["Analysis", "Source", "The learned DP"], [row for _, row in sections]).replace(
        "--:", "---"
    )
    helpers = [analyses.three_models, analyses.growing_twin]
    code = "\n\n".join(map(inspect.getsource, helpers))
    blocks = [INTRODUCTION.strip(), overview, *(text for texts, _ in sections for text in texts)]
    return "\n\n".join(filter(None, [*blocks, "## Two helpers", f"```python\n{code}```\n"]))


if __name__ == "__main__":
    warnings.simplefilter("ignore", gw.ReliabilityWarning)
    PAGE.write_text(page(sys.argv[1]), encoding="utf-8")
