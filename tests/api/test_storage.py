import datetime
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import gwbayes as gw
from gwbayes.inference.posterior import Posterior
from gwbayes.models.compat import PYMC_6, from_groups, groups_of

SAVED = Path(__file__).parent / "saved"


def test_every_kind_of_data_and_prior_survives_a_round_trip(any_fit, tmp_path):
    gw.save(any_fit, tmp_path / "fit.nc")
    before, after = Posterior.of(any_fit), Posterior.of(gw.load(tmp_path / "fit.nc"))
    assert after.record == before.record
    assert after.record.data.source == before.record.data.source
    xr.testing.assert_identical(after.dataset, before.dataset)


def test_a_loaded_fit_has_every_group_and_the_same_summary(wave_2_fit, engine, tmp_path):
    gw.save(wave_2_fit, tmp_path / "fit.nc")
    loaded = gw.load(tmp_path / "fit.nc")
    gw.save(loaded, tmp_path / "fit.nc")
    assert type(loaded) is type(wave_2_fit)
    for name, group in groups_of(wave_2_fit).items():
        xr.testing.assert_equal(groups_of(loaded)[name], group)
    assert gw.summarize(loaded).to_dict() == gw.summarize(wave_2_fit).to_dict()


def test_plain_arviz_sees_the_draws_the_data_the_prior_and_the_seed(negative_binomial_fit, tmp_path):
    gw.save(negative_binomial_fit, tmp_path / "fit.nc")
    script = (
        "import sys, json, arviz as az; fit = az.from_netcdf(sys.argv[1]); assert 'gwbayes' not in sys.modules;"
        "print(json.dumps(dict(fit.attrs, m=float(fit.posterior['m'].mean())), default=int))"
    )
    seen = json.loads(subprocess.check_output([sys.executable, "-c", script, tmp_path / "fit.nc"]))
    assert seen["m"] == pytest.approx(float(negative_binomial_fit.posterior["m"].mean()))
    assert (seen["gwbayes_format_version"], seen["random_seed"]) == (1, 1)
    assert json.loads(seen["data"])["frequencies"][:3] == [109, 16, 9]
    assert json.loads(seen["prior"]) == {"prior": "negative-binomial"}


@pytest.mark.parametrize(
    ("pymc", "prior", "parents", "children"),
    [("5", "DirichletProcess(a=2.0", 14, 11), ("6", "NegativeBinomial(mean=Gamma", 14, 11)],
)
def test_version_1_files_from_either_pymc_are_summarised_and_plotted(pymc, prior, parents, children, ax):
    fit = gw.load(SAVED / f"version_1_pymc_{pymc}.nc")
    summary = gw.summarize(fit)
    assert fit.posterior.attrs["inference_library_version"].startswith(pymc)
    assert (summary.parents, summary.children, summary.random_seed) == (parents, children, 7)
    assert summary.prior.startswith(prior)
    assert "Prior" in str(gw.plots.m(fit, ax).get_legend_handles_labels()[1])


def test_python_objects_are_left_out_or_become_text(tmp_path):
    pi = xr.Dataset(
        {"pi": (("chain", "draw", "offspring"), np.full((1, 2, 2), 0.5))}, attrs={"a": {"b": None}}
    )
    stats = xr.Dataset({"warning": (("chain", "draw"), np.array([[None, object()]]))})
    gw.save(from_groups({"posterior": pi, "sample_stats": stats}), tmp_path / "own.nc")
    assert gw.load(tmp_path / "own.nc").posterior.attrs["a"] == '{"b": null}'
    assert "warning" in stats


@pytest.fixture(params=["h5netcdf", "netcdf4"])
def engine(request, monkeypatch):
    """Each NetCDF library that is installed. Python 3.15 has only the second."""
    pytest.importorskip({"h5netcdf": "h5py", "netcdf4": "netCDF4"}[request.param])
    monkeypatch.setattr("gwbayes.storage._engine", lambda: request.param)
    return request.param


DAYS = pd.date_range("2020-03-28", periods=3)  # Clocks in Rome go forward on the second.
LABELS = {
    "times": DAYS,
    "dates": DAYS.date,
    "a time zone": DAYS.tz_localize("Europe/Rome"),
    "UTC": DAYS.tz_localize("UTC"),
    "an offset": pd.to_datetime([f"{day}T08:00+02:00" for day in DAYS.date]),
    "times of day": [datetime.time(hour) for hour in (6, 12, 18)],
    "durations": pd.to_timedelta([1, 2, 3], "D"),
    "weeks": pd.period_range("2020-03-01", periods=3, freq="W-SAT"),
    "months": pd.period_range("2020-03", periods=3, freq="M"),
    "pd.cut": pd.cut([70, 5, 30], [0, 18, 65, np.inf]),
    "its categories": pd.cut([1], [0, 18, 65, 99], right=False).categories,
    "pd.cut of dates": pd.cut(DAYS, 3).categories,
    "ordered names": pd.Categorical(["low", "high", "mid"], ["low", "mid", "high"], ordered=True),
    "codes": ["06", "36", "US"],
    "a missing name": np.array(["a", None, "b"], dtype=object),
    "numbers and names": np.array([1, "two", 3.5], dtype=object),
    "pairs": pd.Index([("a", 1), ("a", 2), ("b", 1)], tupleize_cols=False),
}


def own_fit(labels):
    """The fit of a model with an effect for each label, and with the labels among its data too."""
    draws = {
        "pi": (("chain", "draw", "offspring"), np.full((1, 2, 2), 0.5)),
        "effect": (("chain", "draw", "label"), np.arange(6.0).reshape(1, 2, 3), {"checked": True}),
    }
    data = xr.Dataset({"x": ("label", [4, 5, 6])}, labels)
    return from_groups({"posterior": xr.Dataset(draws, labels), "constant_data": data})


@pytest.mark.parametrize("kind", LABELS)
@pytest.mark.parametrize("through_pymc", [False, True], ids=["as given", "as PyMC keeps them"])
def test_the_coordinates_of_ones_own_model_come_back_as_they_were(kind, through_pymc, engine, tmp_path):
    labels = LABELS[kind]
    if through_pymc and kind != "pairs":
        labels = np.array(tuple(labels))
    fit = own_fit({"label": ("label", labels)})
    untouched = fit.posterior.copy(deep=True)
    gw.save(fit, tmp_path / "own.nc")
    loaded = gw.load(tmp_path / "own.nc")
    for group in loaded.posterior, loaded.constant_data:
        assert list(map(repr, group.indexes["label"])) == list(map(repr, untouched.indexes["label"]))
    assert loaded.posterior["effect"].sel(label=[untouched.indexes["label"][2]]).values.ravel().tolist() == [
        2,
        5,
    ]
    assert fit.posterior["effect"].attrs == {"checked": True}
    assert fit.posterior.indexes["label"].equals(untouched.indexes["label"])


def test_ordered_categories_keep_their_order_and_other_programs_see_text(engine, tmp_path):
    gw.save(own_fit({"label": LABELS["pd.cut"]}), tmp_path / "own.nc")
    assert gw.load(tmp_path / "own.nc").posterior.indexes["label"].dtype == LABELS["pd.cut"].dtype
    with xr.open_dataset(tmp_path / "own.nc", group="posterior", engine=engine) as plain:
        assert plain["label"].values.tolist() == ["(65.0, inf]", "(0.0, 18.0]", "(18.0, 65.0]"]


def test_a_multiindex_and_a_selected_date_come_back(engine, tmp_path):
    index = pd.MultiIndex.from_arrays([list("aab"), DAYS.date], names=["place", "day"])
    labels = xr.Coordinates.from_pandas_multiindex(index, "label").assign(as_of=np.array(DAYS.date[0]))
    gw.save(own_fit(labels), tmp_path / "own.nc")
    loaded = gw.load(tmp_path / "own.nc").posterior
    assert loaded.indexes["label"].tolist() == index.tolist()
    assert loaded["as_of"].item() == datetime.date(2020, 3, 28)


@pytest.mark.skipif(PYMC_6, reason="Its fits are trees, which cannot hold such a name either.")
def test_a_name_that_netcdf_cannot_hold_is_refused(engine, tmp_path):
    with pytest.raises(gw.InputError, match="cases/day"):
        gw.save(own_fit({"cases/day": ("label", [1, 2, 3])}), tmp_path / "own.nc")
    assert not list(tmp_path.iterdir())


FULL_DISK = """
import gc, resource, sys
import gwbayes as gw, gwbayes.storage
gwbayes.storage._engine = lambda: sys.argv[2]
fit = gw.load(sys.argv[1])
usual = resource.getrlimit(resource.RLIMIT_FSIZE)
for room in 100, 5_000, 20_000:
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, usual[1]))
    try:
        gw.save(fit, "fit.nc")
    except gw.InputError as error:
        print(error)
    gc.collect()
resource.setrlimit(resource.RLIMIT_FSIZE, usual)
gw.save(fit, "elsewhere.nc")
"""


@pytest.mark.skipif(os.name != "posix", reason="The size of files is limited as in POSIX.")
@pytest.mark.slow
def test_a_save_that_runs_out_of_room_says_so_and_the_process_lives_to_save_elsewhere(engine, tmp_path):
    (tmp_path / "fit.nc").write_text("old")
    command = [sys.executable, "-c", FULL_DISK, SAVED / "version_1_dp.nc", engine]
    printed = subprocess.check_output(command, cwd=tmp_path, text=True)
    assert printed.splitlines() == ["Cannot write 'fit.nc': File too large. Choose another place."] * 3
    assert sorted(os.listdir(tmp_path)) == ["elsewhere.nc", "fit.nc"]
    assert (tmp_path / "fit.nc").read_text() == "old"
    xr.testing.assert_equal(
        *(gw.load(name).posterior["pi"] for name in (tmp_path / "elsewhere.nc", command[3]))
    )


@pytest.mark.parametrize(
    ("fault", "raised"), [(OSError(28, "full"), gw.InputError), (KeyboardInterrupt(), KeyboardInterrupt)]
)
def test_a_write_that_stops_before_its_end_leaves_the_old_file_and_no_other(
    tmp_path, monkeypatch, fault, raised
):
    def failing(descriptor):
        raise fault

    (tmp_path / "fit.nc").write_text("old")
    monkeypatch.setattr(os, "fsync", failing)
    with pytest.raises(raised):
        gw.save(own_fit({}), tmp_path / "fit.nc")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"fit.nc": "old"}


@pytest.mark.skipif(os.name != "posix", reason="Links and modes are those of POSIX.")
def test_saving_over_a_link_keeps_the_link_and_a_private_file_private(quick_fit, tmp_path):
    (tmp_path / "real.nc").touch(0o600)
    (tmp_path / "link.nc").symlink_to("real.nc")
    gw.save(quick_fit([1, 2]), tmp_path / "link.nc")
    assert (tmp_path / "link.nc").is_symlink()
    assert (tmp_path / "real.nc").stat().st_mode & 0o777 == 0o600
    assert gw.summarize(gw.load(tmp_path / "real.nc")).children == 2


def test_files_that_are_no_usable_fit_are_refused_by_name(tmp_path):
    whole = (SAVED / "version_1_pymc_5.nc").read_bytes()
    for name, content in {"text": b"1,2,3", "cut": whole[: len(whole) // 2], "later": whole}.items():
        (tmp_path / name).write_bytes(content)
    xr.Dataset(attrs={"gwbayes_format_version": 2}).to_netcdf(tmp_path / "later", mode="a")
    xr.Dataset({"x": 1}).to_netcdf(tmp_path / "other")
    reasons = {
        "text": "not NetCDF",
        "cut": "damaged",
        "later": "Upgrade",
        "other": "no fit",
        "absent": "no file",
    }
    for name, reason in reasons.items():
        with pytest.raises(gw.InputError, match=reason):
            gw.load(tmp_path / name)
