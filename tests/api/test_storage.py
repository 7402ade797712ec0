import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import gwbayes as gw
from gwbayes.inference.posterior import Posterior
from gwbayes.models.compat import from_groups, groups_of

SAVED = Path(__file__).parent / "saved"


def test_every_kind_of_data_and_prior_survives_a_round_trip(any_fit, tmp_path):
    gw.save(any_fit, tmp_path / "fit.nc")
    before, after = Posterior.of(any_fit), Posterior.of(gw.load(tmp_path / "fit.nc"))
    assert after.record == before.record
    assert after.record.data.source == before.record.data.source
    xr.testing.assert_identical(after.dataset, before.dataset)


def test_a_loaded_fit_has_every_group_and_the_same_summary(wave_2_fit, tmp_path):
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


@pytest.mark.parametrize(
    ("fault", "raised"), [(OSError(28, "full"), gw.InputError), (KeyboardInterrupt(), KeyboardInterrupt)]
)
def test_a_write_that_stops_halfway_leaves_the_old_file_and_no_other(
    ebola_fit, tmp_path, monkeypatch, fault, raised
):
    (tmp_path / "fit.nc").write_text("old")
    write = xr.Dataset.to_netcdf

    def failing(dataset, *arguments, **keywords):
        write(dataset, *arguments, **keywords)
        if keywords.get("group"):
            raise fault

    monkeypatch.setattr(xr.Dataset, "to_netcdf", failing)
    with pytest.raises(raised):
        gw.save(ebola_fit, tmp_path / "fit.nc")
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
