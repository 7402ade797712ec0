"""The summary of a population's counts, in the words of someone who is no statistician."""

from gwbayes.inference.checks.cautions import POPULATION_LIMITS
from gwbayes.inference.summary.summary import Summary
from gwbayes.reporting import wording

LIMITS = POPULATION_LIMITS
# The least P(m > 1) for each headline.
_HEADLINES = [
    (0.95, "The population very likely tends to grow"),
    (0.80, "The population probably tends to grow"),
    (0.20, "These counts do not settle whether the population tends to grow or to decline"),
    (0.05, "The population probably tends to decline"),
    (0.00, "The population very likely tends to decline"),
]


def headline(summary: Summary) -> str:
    """The finding in one line."""
    if not summary.converged:
        return wording.headline(summary)
    if summary.present == 0 and not summary.going:
        return "The last count was 0: this population has died out"
    if summary.changed_at is not None:
        return "Growth seems to have changed, so one average for the whole period misleads"
    return next(words for least, words in _HEADLINES if summary.p_supercritical >= least)


def key_figures(summary: Summary) -> list[tuple[str, str]]:
    """Three numbers, each with what it is."""
    mean, lower, upper = wording.mean_offspring(summary)
    growth = f"growth factor a {summary.census}{' now' if summary.m_t else ''} (plausibly {lower} to {upper})"
    return [
        (mean, growth),
        (
            wording.percent(summary.p_supercritical),
            "chance that it is above 1, so that the population tends to grow",
        ),
        *[
            (wording.percent(chance.mean), f"chance that the population dies out within {span}")
            for span, chance in list(summary.answers.extinct_by.items())[-1:]
        ],
    ]


def outlook(summary: Summary) -> list[list[str]]:
    """The header and the rows of the chances of extinction."""
    rows = [["Dies out within", "Chance", "Plausible range"]]
    for span, chance in summary.answers.extinct_by.items():
        ends = dict.fromkeys(map(wording.percent, [chance.lower, chance.upper]))
        rows.append([span, wording.percent(chance.mean), " to ".join(ends)])
    return rows
