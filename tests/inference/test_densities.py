"""Each engine's log density is the PyMC model's, up to a constant, at random points."""

import itertools

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from pymc.model.transform.conditioning import remove_value_transforms
from scipy import special, stats

import gwbayes as gw
from gwbayes.inference.imputation.base_moves import log_collapsed
from gwbayes.inference.imputation.problem import marginal_log_likelihood
from gwbayes.inference.imputation.theta import hyperprior_of, theta_values
from gwbayes.inference.latent_gaussian.density import log_density
from gwbayes.inference.latent_gaussian.import_targets import MarkedTarget
from gwbayes.inference.latent_gaussian.ridge import RidgeSampler
from gwbayes.inference.latent_gaussian.scales import log_scale_prior
from gwbayes.inference.mcmc.density_table import look_up
from gwbayes.inference.mcmc.running import model_values
from gwbayes.inference.route import Route, checked_record, engine, route_of
from gwbayes.inference.surrogate.families.tilted import GAUGE_NODE
from gwbayes.inference.surrogate.state import LOG_FACTOR
from gwbayes.inference.surrogate.target import evaluate
from gwbayes.inference.surrogate.thinning.likelihood import log_sightings, log_thinned_surrogate
from gwbayes.inference.surrogate.thinning.moment_filter import total_shares
from gwbayes.inference.surrogate.thinning.open_totals import IMPORT_RATE_PLACE, log_open_exact
from gwbayes.inference.surrogate.thinning.particle_filter import estimate_totals
from gwbayes.inference.surrogate.typed.importance import estimate_likelihood
from gwbayes.models.builder import model_of
from gwbayes.models.observation.daily.daily_model import daily_model
from gwbayes.models.varying import waves

P, V = gw.priors, gw.varying
NB, DP, LEARNED, MIXTURE = (
    P.NegativeBinomial(),
    P.DirichletProcess(5.0, k=7),
    P.LearnedDP(k=7),
    P.DPMixture(groups=3, k=30),
)
TOTALS, INTERVAL = [1, 3, 5, 24, 60, 55], [0.2, 0.4, 0.3, 0.1]
TRACED = gw.OffspringCounts.from_frequencies([4, 1, 0, 2])
CHAINS = gw.ChainSizes([2, 3, 5, 6], finished=[1, 1, 1, 0], min_size=2)
GROUPS = {"a": gw.MixedData(TRACED, gw.GenerationTotals([3, 4])), "b": CHAINS}
THINNED = {"a": TRACED.with_detection(0.6), "b": gw.ChainSizes([1, 2, 4], detection=0.6)}
REPORTS = gw.Incidence([40, 52, 47, None, 130, 61, 80, 77, -3, 95, 88, 120], INTERVAL, [2] + [0] * 11)
LATE = gw.Incidence(
    REPORTS.counts, INTERVAL, REPORTS.imports, delay=[0.2, 0.5, 0.3], completeness=[..., 0.9, 0.7, 0.6]
)
UNCERTAIN = gw.Incidence(
    REPORTS.counts,
    gw.GenerationInterval(mean=(2, 4), sd=(1, 2)),
    delay=gw.Delay(mean=(3, 5), sd=2, family="weibull"),
)
DEATHS = [3, 0, 5, 4, None, 6, 9, 7, 4, 11, 8, 12, 9, 14, 13]
STREAMED = gw.Incidence.from_arguments(
    LATE.arguments() | {"streams": {"deaths": gw.Stream(DEATHS, gw.Delay(mean=6, sd=3), start=-3)}}
)
UNCERTAIN_STREAMS = gw.Incidence(
    REPORTS.counts,
    UNCERTAIN.generation_interval,
    streams={
        "weekly": gw.Stream([20, 31, 45], gw.Delay(mean=(5, 8), sd=3), period=7),
        "deaths": gw.Stream(DEATHS, gw.Delay(mean=(4, 6), sd=(2, 3)), start=2),
    },
)
DAYS = np.repeat(np.arange(20), 9)
LEARNED_SHARES = gw.Incidence.from_reports(
    DAYS, DAYS + np.random.default_rng(0).poisson(1.5, 180), INTERVAL, as_of=19
)
DATED = gw.DatedCases([0, 1, 3, 3, 4, 6], [None, 0, 0, 1, 1, 3], INTERVAL, end=7)
DESCRIBED = gw.OffspringCounts.from_individuals(
    [0, 3, 1, 0, 3, 2], covariates={"x": [0.5, 2, 2, 0.5, 3, -1], "y": [0, 1, 1, 0, 0, 1]}
)
DATED_XY = DATED.with_covariates(DESCRIBED.covariates)
XY, X = V.Regression("x + y", sd=0.7), V.Regression("x")


def chain_of(route, *parts, seed=0):
    record = checked_record(*parts)
    assert route_of(record.data, record.prior, record.varying, direct=False) is route
    return record, engine(route, record, 1.0)(np.random.default_rng(seed))


def density_of(record, left_out=()):
    """The model's log density of an engine's draw. As there, a positive number counts by its log, and a coefficient is
    not standardised.
    """
    model = model_of(record, False)
    for variable in model.free_RVs:
        model.set_initval(variable, None)
    model = remove_value_transforms(model)
    terms = [term for term in model.basic_RVs + model.potentials if not term.name.startswith(left_out)]
    logp = model.compile_fn(
        model.logp(terms), inputs=model.value_vars, on_unused_input="ignore", mode="FAST_COMPILE"
    )
    logged = [
        term.name
        for term in terms
        if term.name.endswith(("_sd", "_noise", "_cv", "_mean", "_m", "::m", "_memory", "_pull", "_factor"))
    ]
    logged += [term.name for term in terms if term.name in ("m", "a")]
    logged += [term.name for term in terms if term.name.startswith(("report_noise_", "drift_sd_"))]

    def density(drawn, standardised=False):
        values = model_values(record, {name: np.asarray(x)[None] for name, x in drawn.items()})
        total = logp({value.name: values[value.name][0] for value in model.value_vars})
        if "innovations" in values and not standardised:
            predictor = record.varying.predictor(len(record.layout.split.periods))
            noise = predictor.root @ drawn["coefficients"]
            if predictor.feedback:
                rates = waves.rates(drawn["wave_memory"], drawn["wave_pull"])
                if "departure_memory" in drawn:
                    rates += (1 / np.hypot(7, drawn["departure_memory"]),)
                vector = np.append(np.log(drawn["m"]), drawn["coefficients"])
                noise += sum(
                    rate * matrix @ vector for rate, matrix in zip(rates, predictor.feedback, strict=True)
                )
            if "period_m" in values:
                noise = noise[[not predictor.terms[i].own_means for i in predictor.term_of]]
            if record.varying.part(V.Crowding):  # Its coefficient comes last, and is a variable itself.
                noise = noise[:-1]
            total -= np.log(noise / values["innovations"][0]).sum()
        return total + sum(np.log(values[name]).sum() for name in logged)

    return density


@pytest.mark.parametrize(
    "data", [[1, 3, 5, 24, 60], CHAINS, gw.MixedData(TRACED, CHAINS)], ids=["totals", "chains", "mixed"]
)
def test_imputation_under_a_fixed_prior(data):
    (record, chain), gaps = chain_of(Route.IMPUTATION, data, DP), []
    density, log_shapes = density_of(record), chain.target.log_alpha
    for pi in np.random.default_rng(0).dirichlet(np.ones(8), 4):
        own = marginal_log_likelihood(chain.table.problem, np.log(pi), -np.inf)
        gaps.append(own + (np.exp(log_shapes) - 1) @ np.log(pi) - density({"pi": pi}))
    assert np.ptp(gaps) < 1e-6


@pytest.mark.parametrize(
    "data", [TRACED, gw.ChainSizes([2, 9, 12], finished=[1, 0, 0])], ids=["traced", "unfinished"]
)
def test_imputation_under_a_learned_prior(data):
    (record, chain), rng, gaps = chain_of(Route.IMPUTATION, data, LEARNED), np.random.default_rng(0), []
    density, table = density_of(record), chain.table
    for pi in rng.dirichlet(np.ones(8), 4):
        chain.theta[:] = rng.normal([2, 0.5, 0], 0.3)
        own = log_collapsed(chain.theta, hyperprior_of(LEARNED), chain.log_alpha, table.known)
        own += stats.dirichlet.logpdf(pi, np.exp(chain.log_alpha) + table.known)
        own += marginal_log_likelihood(table.problem, np.log(pi), -np.inf)
        gaps.append(own - density(theta_values(chain.theta) | {"pi": pi}))
    assert np.ptp(gaps) < 1e-5


def surrogate_point(chain, rng):
    """A random point as a draw, and its exact log density less the reference law's prior and any hidden totals.

    The proposals of a shape are reversible under that prior, and for weights under the traced cases too.
    """
    target = chain.target
    thinning = chain.thinning
    point = chain.state.point
    point.vector[:] += 0.1 * rng.standard_normal(len(point.vector))
    if chain.record.varying.part(V.Crowding):
        point.vector[-1] = 0.02 * rng.random()
    known = 0.0
    if chain.tilted is not None:
        log_pi = chain.tilted.weights(point.shape).log_pi
        log_pi[:] = np.log(rng.dirichlet(np.ones(len(log_pi))))
        point.shape[GAUGE_NODE] = 0
        known = chain.tilted.known @ log_pi
    law = target.family.law(point.shape, target.periods, target.guesses)
    total, levels, nodes = evaluate(law, target.periods, target.predictor, thinning, point)
    total += law.log_large_exact(target.periods.large, levels, -np.inf)
    total -= law.log_large_surrogate(target.periods.large, levels)
    total += known - nodes[0, LOG_FACTOR]
    if thinning:
        total += log_sightings(law, thinning, levels, point.shares, False)
        total -= log_thinned_surrogate(law, thinning, levels, nodes, point.shares)
    drawn = chain.setup.values(point.shape[None], point.vector[:1])
    drawn = {name: x[0] for name, x in drawn.items()} | {"coefficients": point.vector[1:], "sds": point.sds}
    return drawn, total, (law, levels, nodes)


CHANGES = {
    "walk": (TOTALS, V.Walk()),
    "fixed walk": (TOTALS, V.Walk(0.2)),
    "steps": (TOTALS, V.Steps([3])),
    "years and crowding": (TOTALS, V.Independent() + V.Crowding()),
    "steps and walk": (TOTALS, V.Steps([3]) + V.Walk()),
    "groups": (GROUPS, V.Groups()),
    "pooled": (GROUPS, V.Groups(pooled=True)),
    "groups and walk": ({"a": TOTALS, "b": [0, 0, 2, 3, 9]}, V.Groups() + V.Walk()),
    "pooled walk": ({"a": TOTALS, "b": [4, 2, 3, 9]}, V.Walk(pooled=True)),
    "regression and walk": (gw.GenerationTotals(TOTALS, covariates={"x": [1, 3, 0, 2, 5]}), X + V.Walk()),
}
SURROGATE = {
    f"{prior.label}, {name}": (data, prior, varying)
    for prior in (NB, DP)
    for name, (data, varying) in CHANGES.items()
}
SURROGATE |= {
    "DP, regression on cases": (DESCRIBED, DP, XY),
    "learned DP": (TOTALS, LEARNED, V.Constant()),
    "learned DP, walk": (TOTALS, LEARNED, V.Walk()),
    "mixture": (TOTALS, MIXTURE, V.Constant()),
    "mixture, groups": (GROUPS, MIXTURE, V.Groups()),
    "NB, thinned groups": (THINNED, NB, V.Groups()),
    "DP, thinned groups": (THINNED, DP, V.Groups(pooled=True)),
}
OF_THE_LAW = "reference::", "pi", "a", "base_mean", "rate", "sticks"


@pytest.mark.parametrize("name", SURROGATE)
def test_the_surrogate_engines_exact_density(name):
    chains = [chain_of(Route.SURROGATE, *SURROGATE[name], seed=seed) for seed in range(3)]
    density, rng = density_of(chains[0][0], OF_THE_LAW), np.random.default_rng(0)
    points = [surrogate_point(chain, rng) for _, chain in chains]
    assert np.ptp([own for _, own, _ in points]) > 0.1
    assert np.ptp([own - density(drawn) for drawn, own, _ in points]) < 1e-3


@pytest.mark.parametrize("prior", [NB, P.Dirichlet([4, 3, 2, 1])], ids=repr)
def test_the_particles_estimate_the_models_sum_over_the_transmissions(prior):
    data, rng, gaps = gw.TypedTotals([[3, 2], [2, 3]]), np.random.default_rng(0), []
    record, chain = chain_of(Route.SURROGATE, data, prior)
    density = density_of(record, ("reference::", "period_m", "innovations", "mixing"))
    for _ in range(3):
        chain.advance()
        drawn = chain.values()
        shape, laws = chain.type_laws()
        arguments = rng, shape, laws, chain.counts, chain.transmissions.copy(), 4, np.True_
        estimates = [estimate_likelihood(*arguments) for _ in range(3000)]
        tables = [np.array([[[0, 0], row]]) for row in itertools.product(range(3), range(4))]
        terms = [density(drawn | {"free_transmissions": table}, standardised=True) for table in tables]
        gaps.append(special.logsumexp(estimates) - special.logsumexp(terms))
    assert np.ptp(gaps) < 0.03


@pytest.mark.parametrize("given", [{"detection": 0.85}, {"completeness": [1, 0.8]}], ids=str)
def test_the_particles_estimate_the_models_sum_over_the_hidden_totals(given):
    rng, gaps = np.random.default_rng(0), []
    for seed in range(3):
        record, chain = chain_of(Route.SURROGATE, gw.GenerationTotals([2, 3], **given), NB, seed=seed)
        density, point = density_of(record, ("m", "rate")), chain.state.point
        drawn, _, (law, levels, nodes) = surrogate_point(chain, rng)
        totals = chain.thinning.totals
        shares = total_shares(chain.thinning, point.shares)
        estimates = [
            estimate_totals(rng, law, totals, levels, nodes, shares, 0.0, 200.0)[0] for _ in range(200)
        ]
        terms = [
            density(drawn | {"unseen_local": np.array(x)}) for x in itertools.product(range(8), repeat=2)
        ]
        gaps.append(special.logsumexp(estimates) - special.logsumexp(terms))
    assert np.ptp(gaps) < 0.02


@pytest.mark.slow
@pytest.mark.parametrize("prior", [NB, P.Dirichlet([4, 3, 2, 1])], ids=repr)
def test_the_particles_estimate_that_sum_where_the_hidden_totals_crowd(prior):
    rng = np.random.default_rng(0)
    record, chain = chain_of(Route.SURROGATE, gw.GenerationTotals([4, None, 3]), prior, V.Crowding())
    density = density_of(record, ("reference::", "crowding"))
    totals = chain.thinning.totals
    shares = total_shares(chain.thinning, chain.state.point.shares)
    # Under a law that all but forbids the counts, the estimates are too noisy.
    chain.state.point.vector[0] = 0
    drawn, _, (law, _, _) = surrogate_point(chain, rng)
    gaps = []
    for crowding in 0.001, 0.1, 0.3:
        point = chain.state.point
        point.vector[-1] = crowding
        _, levels, nodes = evaluate(law, chain.target.periods, chain.target.predictor, chain.thinning, point)
        estimates = [
            estimate_totals(rng, law, totals, levels, nodes, shares, crowding, 200.0)[0] for _ in range(200)
        ]
        terms = [
            density(
                drawn | {"coefficients": [crowding], "unseen_local": [0, size, 0], "true_cases": [4, size, 3]}
            )
            for size in range(1, 40)
        ]
        gaps.append(special.logsumexp(estimates) - special.logsumexp(terms))
    assert np.ptp(gaps) < 0.03


@pytest.mark.slow
@pytest.mark.parametrize(
    ("prior", "varying"),
    [(NB, V.Constant()), (NB, V.Walk()), (NB, V.Independent() + V.Crowding()), (DP, V.Constant())],
    ids=["NB", "walk", "crowding", "DP"],
)
def test_the_engine_sums_the_models_density_over_the_unknown_imports(prior, varying):
    data = gw.GenerationTotals([2, 3, 0, 1, 2], imports="unknown")
    chains = [chain_of(Route.SURROGATE, data, prior, varying, seed=seed) for seed in range(3)]
    density = density_of(chains[0][0], (*OF_THE_LAW, "m", "import_rate"))
    rng = np.random.default_rng(0)
    gaps = []
    for _, chain in chains:
        drawn, own, (law, levels, _) = surrogate_point(chain, rng)
        drawn["import_rate"] = chain.state.point.shares[IMPORT_RATE_PLACE]
        own += log_open_exact(law, chain.thinning.open_rows, levels, drawn["import_rate"])
        splits = itertools.product(range(4), [0], [0], range(3))
        terms = [density(drawn | {"local_cases": np.array(local)}) for local in splits]
        gaps.append(own - special.logsumexp(terms))
    assert np.ptp(gaps) < 1e-3


def test_the_negative_binomials_tables_are_its_priors():
    record, chain = chain_of(Route.SURROGATE, TOTALS, NB, V.Walk())
    family, model, gaps = chain.setup.family, model_of(record, False), []
    for log_m, log_cv in np.random.default_rng(0).normal(size=(4, 2)):
        theirs = [
            pm.logp(model[f"reference::{name}"], np.exp(x)) + x
            for name, x in (("m", log_m), ("rate_cv", log_cv))
        ]
        own = look_up(family.mean_prior, log_m)[0] + look_up(family.dispersion_prior, -2 * log_cv)[0]
        gaps.append(own - sum(theirs).eval(mode="FAST_COMPILE"))
    assert np.ptp(gaps) < 1e-3


STAGGERED = {
    "a": gw.Incidence(REPORTS.counts, INTERVAL, start="2021-03-01", covariates={"x": np.arange(12) % 5}),
    "b": gw.Incidence(
        REPORTS.counts[::-1], [0.6, 0.4], start="2021-03-05", covariates={"x": np.arange(12) % 3}
    ),
}
BY_DAY = {
    "variants, waves": (STAGGERED, NB, V.Groups() + V.Waves()),
    "pooled waves and a regression": (STAGGERED, NB, X + V.Waves(pooled=True)),
    "pooled walk": (STAGGERED, NB, V.Walk(pooled=True)),
    "reports": (REPORTS, NB, V.Constant()),
    "reports, walk": (REPORTS, NB, V.Walk()),
    "reports, waves": (REPORTS, NB, V.Waves()),
    "reports, waves of a given sd": (LATE, P.Poisson(), V.Waves(0.1)),
    "regression on reports, waves": (
        REPORTS.with_covariates(pd.DataFrame({"x": np.arange(12) % 5})),
        NB,
        X + V.Waves(),
    ),
    "regression on dated cases, waves": (DATED_XY, NB, XY + V.Waves()),
    "reports, steps": (REPORTS, P.Poisson(), V.Steps([5])),
    "reports of a share, pooled": (
        {"a": REPORTS.with_detection(0.3), "b": REPORTS},
        NB,
        V.Groups(pooled=True),
    ),
    "reports, late and incomplete": (LATE, NB, V.Walk()),
    "reports, uncertain lags": (UNCERTAIN, NB, V.Walk()),
    "learned completeness, in groups": ({"a": LEARNED_SHARES, "b": LATE}, NB, V.Groups()),
    "a stream": (STREAMED, NB, V.Waves()),
    "two streams, uncertain lags": (UNCERTAIN_STREAMS, P.Poisson(), V.Walk()),
    "dated cases": (DATED, NB, V.Constant()),
    "dated cases, walk": (DATED, P.Geometric(), V.Walk()),
    "regression on traced cases": (DESCRIBED, NB, XY),
    "Poisson regression on dated cases": (DATED_XY, P.Poisson(), XY),
    "regression on dated cases, walk": (DATED_XY, NB, XY + V.Walk()),
    "regression on reports, walk": (
        REPORTS.with_covariates(pd.DataFrame({"x": np.arange(12) % 5})),
        NB,
        X + V.Walk(),
    ),
    "exact days, walk": (gw.Incidence([1, 0, 2, 3, 1, 4], INTERVAL, exact=True), P.Poisson(), V.Walk()),
}


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=pytest.mark.slow if "stream" in name else ()) for name in BY_DAY]
)
def test_the_latent_gaussian_engines_density(name):
    (record, chain), rng, gaps = chain_of(Route.LATENT_GAUSSIAN, *BY_DAY[name]), np.random.default_rng(0), []
    target = chain.target
    density = density_of(record, () if target.learns_dispersion else ("rate_cv", "reference::rate_cv"))
    for _ in range(3):
        u, scales = target.start(rng)
        u = u + 0.1 * rng.standard_normal(len(u))
        scales[target.scale_prior.free] += 0.1 * rng.standard_normal(len(target.scale_prior.free))
        days = getattr(target.observation, "days", 0)
        weekdays = u[target.first_own + days :][: 7 * len(target.observation.parts)].reshape(-1, 7)
        weekdays -= weekdays.mean(axis=1, keepdims=True)
        for stream in getattr(target, "_streams", ()):
            weekdays = u[target.first_own :][stream.entries["weekday_effect"]]
            weekdays -= weekdays.mean()
        own, gradient = log_density(target.compiled, u, scales, True)
        step = 1e-6 * rng.standard_normal(len(u))
        ahead, behind = (log_density(target.compiled, u + x, scales, True)[0] for x in (step, -step))
        assert gradient @ step == pytest.approx((ahead - behind) / 2, rel=1e-3, abs=1e-7)
        gaps.append(
            own + log_scale_prior(target.scale_prior, scales) - density(target.values(rng, u, scales))
        )
    assert np.ptp(gaps) < 1e-3


WITH_IMPORTS = {
    "reports": (gw.Incidence(REPORTS.counts, INTERVAL, "unknown"), NB, V.Constant()),
    "late reports of a share, walk": (
        gw.Incidence(REPORTS.counts, INTERVAL, "unknown", delay=[0.2, 0.5, 0.3], detection=0.5),
        NB,
        V.Walk(),
    ),
    "exact days": (
        gw.Incidence([0, 0, 2, 3, 1, 4, 0, 0, 0, 0, 1], INTERVAL, "unknown", True),
        P.Poisson(),
        None,
    ),
}


def with_steps_unscaled(density, drawn):
    """An engine's steps of the imports are not in units of their sd."""
    return density(drawn) - len(drawn["import_steps"]) * np.log(drawn["import_sd"])


def checked_density(target, latent, scales, rng):
    """The engine's log density, once its gradient has been set against a difference."""
    own, gradient = log_density(target.compiled, latent, scales, True)
    step = 1e-6 * rng.standard_normal(len(latent))
    ahead, behind = (log_density(target.compiled, latent + x, scales, True)[0] for x in (step, -step))
    assert gradient @ step == pytest.approx((ahead - behind) / 2, rel=1e-3, abs=1e-7)
    return own + log_scale_prior(target.scale_prior, scales)


@pytest.mark.slow
@pytest.mark.parametrize("name", WITH_IMPORTS)
def test_the_density_with_unknown_imports_by_day(name):
    record, chain = chain_of(Route.LATENT_GAUSSIAN, *WITH_IMPORTS[name])
    target = chain.target
    windows = chain.pilots if isinstance(chain, RidgeSampler) else [chain]
    density = density_of(record, ("rate_cv", "reference::rate_cv"))
    rng = np.random.default_rng(0)
    gaps = []
    for _ in range(3):
        latent, scales = target.start(rng)
        latent = latent + 0.1 * rng.standard_normal(len(latent))
        if not record.data.exact:
            weekdays = latent[target.first_own + record.data.days :][:7]
            weekdays -= weekdays.mean()
        drawn = target.values(rng, latent, scales)
        by_window = [checked_density(window.target, latent, scales, rng) for window in windows]
        gaps.append(np.logaddexp.reduce(by_window) - with_steps_unscaled(density, drawn))
    assert np.ptp(gaps) < 1e-3


@pytest.mark.slow
def test_the_density_of_marked_imports_in_two_series_of_three():
    marked = gw.Incidence(
        REPORTS.counts, INTERVAL, [2, 0, 5, 0, 9, 1, 0, 3, 0, 4, 4, 7], completeness=[..., 0.6]
    )
    weekly = gw.Incidence([30, 50, 41], INTERVAL, [4, 0, 9], period=7)
    record = checked_record({"a": marked, "b": REPORTS, "c": weekly}, NB, V.Constant())
    target = MarkedTarget(record, daily_model(record.data.sufficient))
    density = density_of(
        record, ("m_", "rate_cv", "reports", "renewal", "daily", "report_", "weekday", "log_cases")
    )
    others = {"m": 1.0, "rate_cv": 1.0, "daily_noise": 0.1, "report_noise": 0.1}
    others |= {"weekday_effect": np.zeros((3, 7)), "log_cases": np.zeros(45)}
    others |= {"chance_factor": 1.0, "noise_factor": np.ones(3)}
    rng = np.random.default_rng(0)
    gaps = []
    for _ in range(3):
        latent, scales = target.start(rng)
        latent[1:] += 0.1 * rng.standard_normal(len(latent) - 1)
        drawn = target.values(rng, latent, scales) | others
        gaps.append(checked_density(target, latent, scales, rng) - with_steps_unscaled(density, drawn))
    assert np.ptp(gaps) < 1e-3
