"""What `optimize(bound=True)` claims, and what it says where the proof does not reach."""

import itertools
import subprocess
import sys

import pytest
from cli_samples import COUNTER, COUNTER_SDC, LIBS, ROOT

import vlsi_tct
from vlsi_tct.bound import workers
from vlsi_tct.bound.ascent import schedule
from vlsi_tct.bound.ascent.climb import Ascent

CHAIN = """module top(ck, a, y); input ck, a; output y; wire q, n, m, k;
DFF_X1_R r (.CK(ck), .D(a), .Q(q)); INV_X1_R g0 (.A(q), .Y(n)); NAND2_X1_R g1 (.A(n), .B(a), .Y(m));
{} INV_X1_R g3 (.A(k), .Y(y));
endmodule
"""
INVERTER, LATCH = "INV_X1_R g2 (.A(m), .Y(k));", "LAT_X1_R g2 (.D(m), .G(ck), .Q(k));"
SDC = "create_clock -name clk -period {} ck\nset_output_delay 0 -clock clk y\nset_load 0.04 y\n"
MET, MISSED = 0.18, 0.09


def chain(folder, period, *lines, middle=INVERTER, libs=LIBS, **options):
    (folder / "top.v").write_text(CHAIN.format(middle))
    (folder / "top.sdc").write_text(SDC.format(period) + "\n".join([*lines, ""]))
    return vlsi_tct.load(folder / "top.v", libs, sdc=folder / "top.sdc", **options)


def bounded(design, **options):
    return vlsi_tct.optimize(design, bound=True, effort="low", **options)


@pytest.mark.slow
def test_the_counter_is_near_its_bound_on_any_number_of_threads_and_the_netlist_is_the_same(monkeypatch):
    design = vlsi_tct.load(COUNTER, LIBS, sdc=COUNTER_SDC)
    alone = bounded(design, threads=1)
    monkeypatch.setattr(workers, "_BATCH", 40)
    assert bounded(design, threads=2).cost_bound == alone.cost_bound
    assert alone.period_bound_ns is None and alone.netlists == vlsi_tct.optimize(design, effort="low").netlists
    assert (alone.cost_floor + alone.after.area) / 2 < alone.cost_bound <= alone.after.area


def test_a_missed_clock_gets_a_period_that_sizing_can_nearly_meet(tmp_path):
    missed = bounded(chain(tmp_path, MISSED))
    assert missed.out_of_reach and missed.cost_bound is None
    assert not vlsi_tct.optimize(chain(tmp_path, missed.period_bound_ns)).after.met
    assert vlsi_tct.optimize(chain(tmp_path, 1.03 * missed.period_bound_ns)).after.met


def test_with_nothing_to_choose_the_period_bound_is_the_netlist_s_own(tmp_path):
    sizing = bounded(chain(tmp_path, MISSED, "set_clock_transition 0.033 clk"), dont_touch=["*"])
    assert 0.999 < sizing.period_bound_ns / (MISSED - sizing.after.wns_ns) < 1


def test_a_maximum_delay_does_not_scale_with_the_period(tmp_path):
    sizing = bounded(chain(tmp_path, 1, "set_max_delay 0.05 -to y"))
    assert not sizing.after.met and sizing.period_bound_ns is None and "covers none" in sizing.bound_note


def test_the_slow_corner_gives_the_bound(tmp_path):
    corners = {name: [ROOT / f"libs/demo_{vt}_{name}.lib" for vt in ("rvt", "lvt")] for name in ("fast", "slow")}
    both = bounded(chain(tmp_path, MISSED, libs=(), corners=corners))
    slow = bounded(chain(tmp_path, MISSED, libs=corners["slow"]))
    assert "corner slow" in both.bound_note and both.period_bound_ns == pytest.approx(slow.period_bound_ns, rel=2e-3)


def test_a_latch_leaves_a_bound_above_the_floor(tmp_path):
    sizing = bounded(chain(tmp_path, MISSED, middle=LATCH))
    assert sizing.out_of_reach and "open latches" in sizing.bound_note
    assert not vlsi_tct.optimize(chain(tmp_path, sizing.period_bound_ns, middle=LATCH)).after.met


@pytest.mark.parametrize(
    ("lines", "options", "reason"),
    [
        ([], {"delay_model": "rc"}, "rc delay model"),
        (["set_propagated_clock clk"], {}, "propagated clocks"),
        (["set_load -subtract_pin_load 0.002 [get_nets n]"], {}, "-subtract_pin_load"),
    ],
)
def test_beyond_the_proof_there_is_only_the_floor_and_the_reason(lines, options, reason, tmp_path):
    met, missed = (bounded(chain(tmp_path, period, *lines, **options)) for period in (MET, MISSED))
    assert met.after.met and met.cost_bound == pytest.approx(met.cost_floor) and reason in met.bound_note
    assert missed.period_bound_ns is None and not missed.out_of_reach and reason in missed.bound_note


def test_edge_shifts_leave_no_period_bound(tmp_path):
    shifted = "create_generated_clock -name g -source ck -edges {1 3 5} -edge_shift {0.01 0 0.01} [get_pins r/Q]"
    sizing = bounded(chain(tmp_path, 0.02, shifted))
    assert sizing.period_bound_ns is None and "edge shifts" in sizing.bound_note


def test_power_has_a_period_bound_but_no_cost_bound(tmp_path):
    met, missed = (bounded(chain(tmp_path, period), objective="power") for period in (MET, MISSED))
    assert met.cost_bound is None and "fixed cost" in met.bound_note and missed.out_of_reach


def test_multipliers_that_run_away_leave_the_floor(tmp_path, monkeypatch):
    honest = Ascent.multipliers
    monkeypatch.setattr(Ascent, "multipliers", lambda self: honest(self)._replace(ends=honest(self).ends * 1e300))
    sizing = bounded(chain(tmp_path, MET))
    assert sizing.cost_bound == pytest.approx(sizing.cost_floor) and "diverged" in sizing.bound_note


def test_effort_and_the_time_limit_set_the_number_of_passes(tmp_path, monkeypatch):
    design, ticks, climbs, climb = chain(tmp_path, MET), itertools.count(), [], Ascent.climb
    monkeypatch.setattr(Ascent, "climb", lambda self, progress: climbs.append(progress) or climb(self, progress))
    now = schedule.time.monotonic()
    monkeypatch.setattr(schedule, "time", type("Clock", (), {"monotonic": lambda: now + next(ticks)}))
    hurried, few = bounded(design, time_limit=100), len(climbs)
    low, more = bounded(design), len(climbs) - few
    normal, most = vlsi_tct.optimize(design, bound=True), len(climbs) - few - more
    assert few < 100 < more < most and hurried.timed_out and not low.timed_out
    assert all(each.cost_floor < each.cost_bound <= normal.after.area for each in (hurried, low, normal))


def test_with_no_time_there_is_no_search(tmp_path):
    sizing = bounded(chain(tmp_path, MISSED), time_limit=0)
    assert sizing.period_bound_ns is None and sizing.timed_out and "time limit" in sizing.bound_note


def test_sizing_alone_does_not_load_the_bound():
    code = f"""import sys, vlsi_tct
vlsi_tct.optimize(vlsi_tct.load({str(COUNTER)!r}, {list(map(str, LIBS))}, period=10), effort="low")
print([name for name in ("vlsi_tct.opt.sizing.problem", "vlsi_tct.bound") if name in sys.modules])"""
    printed = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert printed.strip() == "['vlsi_tct.opt.sizing.problem']"
