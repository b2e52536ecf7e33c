"""`sweep`."""

import csv

import pytest
from cli_samples import COUNTER_FLAGS, LIBS, NESTED_TOP, SDC, STAGE, load_design, write_design
from flow_samples import TANGLED, figures_of

import vlsi_tct
from vlsi_tct.cli import main


def test_a_sweep_is_what_optimize_gives_on_any_number_of_threads(tmp_path):
    write_design(tmp_path, TANGLED)

    def design(period):
        return vlsi_tct.load(tmp_path / "design.v", LIBS, period=period)

    sweep = vlsi_tct.sweep(design(1.0), points=4, objective="leakage", method="tct")
    assert sweep == vlsi_tct.sweep(design(1.0), points=4, objective="leakage", method="tct", threads=1)
    met = [point for point in sweep.points if point.met]
    assert met[0].period_ns == sweep.shortest_period_ns < sweep.input.period_ns
    assert met[0].leakage_w > met[-1].leakage_w and met[-1].period_ns == 1.0
    assert (
        max(point.period_ns for point in sweep.points if point.period_ns < met[0].period_ns) > 0.995 * met[0].period_ns
    )
    again = vlsi_tct.optimize(design(sweep.shortest_period_ns), objective="leakage", method="tct").after
    assert again.met and again.leakage_w == met[0].leakage_w
    assert vlsi_tct.report(design(sweep.input.period_ns)).before.met
    assert not vlsi_tct.report(design(sweep.input.period_ns - 1e-4)).before.met


def test_sweep_writes_csv_and_a_plot(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    flags = ["--from", "100ps", "--to", "0.2", "--points", "3", "--csv", "a.csv", "--plot", "a.png", "--html", "a.html"]
    assert main(["sweep", *COUNTER_FLAGS, "--method", "tct", *flags]) == 0
    rows = list(csv.DictReader((tmp_path / "a.csv").read_text().splitlines()))
    assert [(row["period_ns"], row["met"]) for row in rows] == [("0.1", "false"), ("0.15", "false"), ("0.2", "false")]
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    assert "Cost against period" in (tmp_path / "a.html").read_text()
    assert capsys.readouterr().out.startswith("Timing is MISSED at every period up to 0.2000 ns.")


@pytest.mark.parametrize(
    ("flags", "said"), [("--from 2 --to 1", "must rise"), ("--to 0", "more than zero"), ("--plot a.bmp", ".png")]
)
def test_a_bad_sweep_is_refused(capsys, flags, said):
    assert main(["sweep", *COUNTER_FLAGS, *flags.split()]) == 2
    assert said in capsys.readouterr().err


def test_a_design_without_a_clock_cannot_be_swept(tmp_path):
    with pytest.raises(vlsi_tct.InputError, match="has no clock"):
        vlsi_tct.sweep(load_design(tmp_path, STAGE, "set_max_delay 1 -from [all_inputs] -to [all_outputs]\n"))


@pytest.mark.slow
def test_bounds_lie_under_the_points_and_change_none(tmp_path):
    design = load_design(tmp_path, TANGLED, SDC)
    plain, proved = (vlsi_tct.sweep(design, points=3, effort="low", bound=bound) for bound in (False, True))
    assert [point.netlists for point in plain.points] == [point.netlists for point in proved.points]
    assert plain.period_bound_ns is None and 0.8 < proved.period_bound_ns / proved.shortest_period_ns <= 1
    bounded = [point for point in proved.points if point.cost_bound is not None]
    assert len(bounded) >= 3 and bounded[0].period_ns == proved.shortest_period_ns
    assert all(point.met and 0.8 * point.area < point.cost_bound <= point.area for point in bounded)


def test_a_sweep_that_restructures_returns_its_netlists_and_no_bound_on_the_period(tmp_path):
    design = load_design(tmp_path, STAGE + NESTED_TOP)
    options = {"start": 0.09, "stop": 0.2, "points": 2, "effort": "low", "restructure": "logic"}
    sweep = vlsi_tct.sweep(design, bound=True, **options)
    assert sweep.period_bound_ns is None and "not for other structures" in sweep.bound_note
    assert sweep.points[-1].met and sweep.points[-1].area < sweep.input.area
    for point in sweep.points:
        timed = figures_of(tmp_path, point.netlists, sdc=tmp_path / "design.sdc", period=point.period_ns)
        assert timed == pytest.approx((point.wns_ns, point.area))
