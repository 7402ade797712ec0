"""The published analyses. The page shows each function's body, and its docstring explains the differences.

Each takes the `data` of its record, and returns its results under the names that the record gives them.
"""

import numpy as np
import pandas as pd
import pymc as pm
from scipy import optimize

import gwbayes as gw


def mers_clusters(data):
    """The authors profiled on a grid of 0.01, so their figures are ours rounded."""
    clusters = gw.ChainSizes.from_frequencies(data["sizes"])
    fit = gw.maximum_likelihood(clusters)
    return clusters, fit


def hong_kong_offspring(data):
    """The estimates are the same. Their intervals come from a bootstrap, and ours from the profile likelihood, which
    leans further to the right for a mean of skewed counts."""
    cases = gw.OffspringCounts.from_frequencies(data["offspring"])
    fit = gw.maximum_likelihood(cases)
    return cases, fit


def hong_kong_clusters(data):
    """Their ends are ours rounded inward, which is what their grid of 0.01 gives."""
    clusters = gw.ChainSizes.from_frequencies(data["sizes"])
    fit = gw.maximum_likelihood(clusters)
    return clusters, fit


def three_models(groups):
    return {
        "separate": [gw.maximum_likelihood(one) for one in groups.values()],
        "shared_k": gw.maximum_likelihood(groups, varying=gw.varying.Groups()),
        "pooled": gw.maximum_likelihood(groups),
    }


def measles_usa_canada(data):
    """There is no difference beyond rounding."""
    chains = gw.ChainSizes.from_frequencies
    groups = {
        "USA": gw.MixedData(chains(data["usa"]), chains(data["usa_two_first_cases"], index_cases=2)),
        "Canada": chains(data["canada"]),
    }
    fits = three_models(groups)
    return groups, fits


def smallpox_generations(data):
    """There is no difference beyond rounding. These groups differ more in their dispersion than in m, which a shared
    dispersion cannot show: its log-likelihood is 17 lower."""
    groups = {
        name: gw.GenerationTotals([pair for times, *pair in data[name] for _ in range(times)])
        for name in ("first", "later")
    }
    fits = three_models(groups)
    return groups, fits


def mpox_generations(data):
    """The authors' stored fit of separate laws stops short of the top: ours has a log-likelihood 0.085 higher. The
    likelihood is nearly flat in the later dispersion, so that one moves most. The other two models agree."""
    groups = {
        name: gw.GenerationTotals([pair for times, *pair in data[name] for _ in range(times)])
        for name in ("first", "later")
    }
    fits = three_models(groups)
    return groups, fits


def mers_early_late(data):
    """There is no difference beyond rounding. No interval of a dispersion has an upper end, so these clusters do not
    rule out Poisson offspring."""
    groups = {name: gw.ChainSizes.from_frequencies(data[name]) for name in ("early", "late")}
    fits = three_models(groups)
    return groups, fits


def covid_countries(data):
    """Theirs and ours are both Monte Carlo estimates, theirs from about 600 effective draws. The upper end of m lies
    in a long tail, where that matters most. The check is by a grid."""
    rows = np.array(data["rows"])
    _, imported, sizes, ongoing = rows.repeat(rows[:, 0], axis=0).T
    countries = gw.ChainSizes(sizes, index_cases=imported, finished=ongoing == 0)
    prior = gw.priors.NegativeBinomial(
        mean=pm.TruncatedNormal.dist(3, 5, lower=0),
        dispersion=pm.CustomDist.dist(dist=lambda size: 1 / pm.HalfNormal.dist(10, size=size)),
    )
    draws = gw.fit(countries, prior, draws=10_000, random_seed=1).posterior
    return countries, posterior(m=draws["m"], k=draws["dispersion"])


def measles_singletons(data):
    """The abstract gives only a range, for the estimates that leave out single cases. Both of ours lie in it. With
    the single cases m is lower, and the negative binomial fits far better than the Poisson."""
    fits = {}
    for least in 1, 2, 3:
        sizes = {size: n for size, n in data["sizes"].items() if size >= least}
        fits[f"from_{least}"] = gw.maximum_likelihood(
            gw.ChainSizes.from_frequencies(sizes, min_size=least), "poisson"
        )
    chains = gw.ChainSizes.from_frequencies(data["sizes"])
    fits["nb_from_1"] = gw.maximum_likelihood(chains)
    return chains, fits


def plague_chains(data):
    """The authors left out the outbreak of 5,009, and took the rest as chains of a growing epidemic that happened to
    die out. Such chains are those of a law with m below 1, which is what we fit. `growing_twin` solves for the m
    above 1 that has the same chains; for k = 1 it is the reciprocal. The last two fits are not the authors'. They
    keep the large outbreak, as having reached 5,009 or as never ending, and put m much nearer to 1.
    With no single cases on record, the data say almost nothing on the shape of the law: see the widths below."""
    sizes = np.array(data["sizes"])
    ended = gw.ChainSizes(sizes[:-1], min_size=2)
    fits = {}
    for k in 1, 2:
        fits[f"k_{k}"] = growing_twin(gw.maximum_likelihood(ended, dispersion=k), k)
    for name, largest in ("k_1_endless", 10**6), ("k_1_censored", 5009):
        chains = gw.ChainSizes([*sizes[:-1], largest], finished=sizes < 5009, min_size=2)
        fits[name] = gw.maximum_likelihood(chains, dispersion=1)
    return chains, fits


def likati_risk(data):
    """Ours differ by Monte Carlo error. The published m is the posterior median. We use a uniform prior up to 20
    in place of their flat one, and our interval has no lag of 0 days, which holds 0.05% of theirs."""
    interval = gw.GenerationInterval(mean=data["interval_mean"], sd=data["interval_sd"])
    days = gw.Incidence(np.bincount(data["days"], minlength=49), interval, exact=True)
    fit = gw.fit(
        days,
        gw.priors.Poisson(pm.Uniform.dist(0, 20)),
        varying=gw.varying.Constant(),
        draws=10_000,
        random_seed=1,
    )
    risk = 1 - gw.outbreak_over(fit, days=48)["p_over"]
    m = posterior(m=fit.posterior["m"])
    return None, m | {
        "m": m["m_median"],
        "risk": {day: float(risk[day - 49]) for day in (49, 60, 70, 80, 97)},
    }


def likati_traced(data):
    """They fix m and k, which we do by very narrow priors. They end the serial interval at 75 days, and put its tail
    on that day, which lifts their figures from then on. Their untraced figures and ours are Monte Carlo
    estimates."""
    interval = gw.GenerationInterval(mean=data["interval_mean"], sd=data["interval_sd"])
    known = gw.priors.NegativeBinomial(
        mean=pm.LogNormal.dist(np.log(data["m"]), 1e-3),
        dispersion=pm.LogNormal.dist(np.log(data["k"]), 1e-3),
    )
    traced = gw.DatedCases(data["days"], [None, *data["infectors"][1:]], interval)
    untraced = gw.Incidence(np.bincount(data["days"]), interval, exact=True)
    over = {
        name: gw.outbreak_over(gw.fit(cases, known, varying=gw.varying.Constant(), random_seed=1))
        for name, cases in {"traced": traced, "untraced": untraced}.items()
    }
    return gw.OffspringCounts.from_individuals(traced.offspring), chances_by_day(over, max(data["days"]))


def flu_2009(data):
    """EpiEstim gives each week a gamma posterior in closed form, and we draw from the same one. So ours differ by
    Monte Carlo error. Their weeks overlap, which takes two fits."""
    days = gw.Incidence(data["incidence"], data["interval"], exact=True)
    prior = gw.priors.Poisson(pm.Gamma.dist(1, 0.2))
    weeks = {}
    for steps, firsts in ([8, 14, 21], [1, 14]), ([7, 14, 20, 27], [7, 20]):
        fit = gw.fit(days, prior, varying=gw.varying.Steps(steps), draws=5000, random_seed=1)
        for first in firsts:
            weeks[f"{first + 1}-{first + 7}"] = fit.posterior["m_t"].sel(time=first)
    return None, {
        "mean": {week: float(m.mean()) for week, m in weeks.items()},
        "sd": {week: float(m.std()) for week, m in weeks.items()},
    }


def gostic_seir(data):
    """The epidemic is simulated, so its R is known, and no published score is at hand. The check scores the method of
    Cori et al. with a window of a week around each day, which seven fits with weekly steps repeat. On noisy reports
    its intervals hold the truth on one day in eight. Our default model for reports, in the last rows, allows for the
    noise. The first cases of the simulation are not in the counts, so the days from 30 are the fair test."""
    table = pd.read_csv(data["file"])
    prior = gw.priors.Poisson(pm.Gamma.dist(1, 0.2))
    paths = {}
    for column in "incidence", "observed":
        days = gw.Incidence(table[column].tolist(), data["interval"], exact=True)
        paths[column] = {}
        for first in range(1, 8):
            steps = gw.varying.Steps(range(first, len(table), 7))
            m = gw.fit(days, prior, varying=steps, random_seed=1).posterior["m_t"]
            for middle in range(first + 3, len(table) - 3, 7):
                paths[column][middle] = m.sel(time=middle).values
    for column in "observed", "observed_weekday":
        reports = gw.Incidence(table[column].tolist(), data["interval"])
        m = gw.fit(reports, random_seed=1).posterior["m_t"]
        paths[f"default_{column}"] = {day: m.sel(time=day).values for day in range(4, len(table) - 3)}
    return None, scores(paths, table)


def posterior(**draws):
    """Return the mean, median and central 95% of each quantity."""
    found = {}
    for name, values in draws.items():
        lower, median, upper = np.quantile(values, [0.025, 0.5, 0.975])
        found |= {
            f"{name}_mean": float(values.mean()),
            f"{name}_median": median,
            f"{name}_95": [lower, upper],
        }
    return found


def growing_twin(fit, k):
    """Given extinction, a negative binomial with mean m has the mean m q^(1 + 1/k). That map is its own inverse."""

    def twin(m):
        def pgf(s):
            return (1 + m * (1 - s) / k) ** -k

        if m < 1:
            root = optimize.brentq(lambda s: pgf(s) - s, 1 + 1e-6, 1 + k / m - 1e-9)
        else:
            root = optimize.brentq(lambda s: pgf(s) - s, 0, 1 - 1e-6)
        return m * root ** (1 + 1 / k)

    m, upper, lower = map(twin, fit.table.loc["m"])
    return {"m": m, "m_95": [lower, upper], "loglik": fit.log_likelihood}


def chances_by_day(over, last):
    """Return the chance that the outbreak is over, with days counted from the first case and not from the `last`."""
    chances = {}
    first_days = {}
    for name, answer in over.items():
        chances[name] = {last + int(day): float(answer["p_over"][day]) for day in answer["day"]}
        first_days[name] = last + int(answer["first_day"])
    return chances | {"first_day_above_95": first_days}


def scores(paths, table):
    """Return the mean absolute error of each path's mean, and how often its 90% interval holds the truth.

    Only days with 20 cases or more count.
    """
    found = {}
    for name, path in paths.items():
        cases = table[name.removeprefix("default_")]
        for first in 5, 30:
            days = [day for day in path if day + 1 >= first and cases[day] >= 20]
            draws = np.column_stack([path[day].ravel() for day in days])
            truth = table["true_rt"][days].to_numpy()
            lower, upper = np.quantile(draws, [0.05, 0.95], axis=0)
            found[f"{name}_{first}-296"] = {
                "days": len(days),
                "mae": np.abs(draws.mean(axis=0) - truth).mean(),
                "coverage_90": np.mean((lower <= truth) & (truth <= upper)),
            }
    return found
