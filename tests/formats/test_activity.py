"""SAIF and VCD files: what they record, and those that cannot be used."""

import gzip
import random
import tracemalloc

import pytest
from liberty_samples import mutated

from vlsi_tct.core.errors import InputError
from vlsi_tct.formats.activity.saif import read_saif
from vlsi_tct.formats.activity.vcd import read_vcd

VCD = r"""$date today $end
$timescale 100 ps $end
$scope module tb $end
$var reg 1 ! ck $end
$var real 64 % speed $end
$scope module \u.x[1] $end
$var wire 1 ! clock $end
$var wire 3 " up [0:2] $end
$var wire 1 # \a[3] $end
$var wire 1 b down [7] $end
$upscope $end
$upscope $end
$enddefinitions $end
#100
$dumpvars
0!
bx "
1#
0b
r0.5 %
$end
#120
1!
b1 "
$comment 1! is not a change $end
#150
0!
b110 "
b1 b
#200
"""
SAIF = r"""/* The same run. */
(SAIFILE (SAIFVERSION "2.0") (DIRECTION "backward") (DESIGN) (VENDOR "a (b")
(DIVIDER / )
(TIMESCALE 100 ps)
(DURATION 100.00)
(INSTANCE tb
  (NET (ck (T0 70) (T1 30) (TX 0) (TC 2) (IG 0)))
  (INSTANCE "stage" u\.x\[1\]
    (PORT (clock (T0 70) (T1 30) (TC 2) (COND A (RISE) (TC 9)))) // a state's count is not the port's
    (NET
      (up\[0\] (T1 50) (TC 1.5))
      (up\[1\] (T1 50) (TC 1.5))
      (up\[2\] (T1 30) (TC 1.5))
      (a\[3\] (T1 100) (TC 0))
    )
  )
)
(INSTANCE tb/u\.x\[1\] (NET (down[7] (T1 50) (TC 1))))
)
"""
RECORDED = {
    "tb ck": (0.2, 0.3),
    "tb u.x[1] clock": (0.2, 0.3),
    "tb u.x[1] up[0]": (0.15, 0.5),
    "tb u.x[1] up[1]": (0.15, 0.5),
    "tb u.x[1] up[2]": (0.15, 0.3),
    "tb u.x[1] a[3]": (0.0, 1.0),
    "tb u.x[1] down[7]": (0.1, 0.5),
}
READERS = {"vcd": (read_vcd, VCD), "saif": (read_saif, SAIF)}


def recorded(folder, kind, text):
    path = folder / f"run.{kind}"
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    found = READERS[kind][0](path)
    return {
        " ".join((*scope, name)): (round(found.density[signal], 9), round(found.duty[signal], 9))
        for scope, signals in found.scopes.items()
        for name, signal in signals.items()
    }


@pytest.mark.parametrize("kind", READERS)
@pytest.mark.parametrize(
    "saved",
    [
        str.encode,
        lambda text: gzip.compress(text.encode()),
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: "\n" + text.replace(" ", "\t").rstrip(),
    ],
    ids=["plain", "gzip", "windows", "tabs"],
)
def test_densities_and_duties(tmp_path, kind, saved):
    assert recorded(tmp_path, kind, saved(READERS[kind][1])) == RECORDED


@pytest.mark.parametrize(
    ("kind", "old", "new", "message"),
    [
        ("vcd", "$date", "date", "1: this is not a VCD file: it does not begin with a $ keyword"),
        ("vcd", "100 ps", "100 pF", "2: $timescale: '100pF' is not a value such as 2.5ns or 400ps"),
        ("vcd", "$timescale", "$comment", "13: there is no $timescale above zero before $enddefinitions"),
        ("vcd", "ck $end", "ck", "5: $var needs a type, a width, an identifier, a name and $end"),
        ("vcd", "1#", "1?", "18: '?' is not the identifier of a $var"),
        ("vcd", "b110", "b1100", "28: 'b1100' is not a value of 3 bits"),
        ("vcd", "#150", "#110", "26: time runs backwards, from #120 to #110"),
        ("vcd", "#150", "#1.5e2", "26: '#1.5e2' is not a time"),
        ("vcd", "#150", "?150", "26: '?150' is not a time or a change of value"),
        ("vcd", "#200\n", "0", "30: the last line has no end; the file may be cut short"),
        ("vcd", "#200\n", "#20", "30: time runs backwards, from #150 to #20"),
        ("vcd", VCD[VCD.index("#120") :], "", "21: no time passes while dumping is on; the file may be cut short"),
        ("vcd", VCD[VCD.index("1#") :], "", "17: a $dump section has no $end; the file may be cut short"),
        ("vcd", VCD[VCD.index("$upscope") :], "", "10: there is no $enddefinitions; the file may be cut short"),
        ("saif", "SAIFILE", "DELAYFILE", "2: this is not a SAIF file: it does not begin with (SAIFILE"),
        ("saif", "(DURATION 100.00)", "", " the file has no DURATION"),
        ("saif", "100.00", "0", "5: DURATION and TIMESCALE must be above zero"),
        ("saif", "100.00", "60", "5: a signal is at 1 for 100, longer than the DURATION"),
        ("saif", "(TC 0)", "(TC -1)", "14: TC must be a number from zero up, not '-1'"),
        ("saif", "(TC 0)", "(TC 1 000)", "14: TC needs one number"),
        ("saif", "(TC 1))))\n)", "(TC 1))))", "2: this list is never closed; the file may be cut short"),
        ("saif", "(DESIGN)", "(DESIGN))", "2: '(' stands after the end of the SAIFILE"),
    ],
    ids=lambda text: text[:16],
)
def test_wording(tmp_path, kind, old, new, message):
    with pytest.raises(InputError) as error:
        recorded(tmp_path, kind, READERS[kind][1].replace(old, new, 1))
    assert str(error.value) == f"{tmp_path / f'run.{kind}'}:{message}"


def test_every_cut_of_a_saif_file_and_every_cut_inside_a_line_of_a_vcd_file_is_an_error(tmp_path):
    cuts = [("saif", SAIF[:length]) for length in range(len(SAIF.rstrip()))]
    cuts += [("vcd", VCD[:length]) for length in range(len(VCD)) if "\n" not in VCD[length - 1 : length + 1]]
    cuts += [("vcd", gzip.compress(VCD.encode())[:-9]), ("vcd", VCD[: VCD.index("b110") + 5])]
    for kind, text in cuts:
        with pytest.raises(InputError):
            recorded(tmp_path, kind, text)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", READERS)
def test_damage_gives_a_result_or_an_input_error(tmp_path, kind):
    rng, outcomes = random.Random(0), set()
    for _ in range(1000):
        try:
            found = recorded(tmp_path, kind, mutated(READERS[kind][1], rng))
            assert all(density >= 0 and 0 <= duty <= 1 for density, duty in found.values())
            outcomes.add(None)
        except InputError as error:
            outcomes.add(error.file)
    assert outcomes == {None, str(tmp_path / f"run.{kind}")}


def test_a_long_vcd_file_needs_no_more_memory(tmp_path):
    path = tmp_path / "long.vcd"
    path.write_text(VCD + "".join(f"#{200 + time}\n{time % 2}!\n" + " " * 100 + "\n" for time in range(10_000)))
    tracemalloc.start()
    found = read_vcd(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < path.stat().st_size / 10
    assert found.density[found.scopes["tb",]["ck"]] == pytest.approx(10_001 / 1009.9)


def test_time_for_which_dumping_is_off_does_not_count(tmp_path):
    head = "$timescale 1ns $end $scope module top $end $var wire 1 ! a $end $upscope $end $enddefinitions $end\n"
    first = "#0 0!\n#1 1!\n#4 $dumpoff x! $end\n"
    second = "#1000 $dumpon 0! $end\n#1005 1!\n#1006 $dumpoff x! $end\n#5000\n"
    (path := tmp_path / "paused.vcd").write_text(head + first + second)
    recording = read_vcd(path)
    assert (recording.density.tolist(), recording.duty.tolist()) == ([2 / 10], [4 / 10])


@pytest.mark.parametrize(("times", "duty"), [("(T0 90)", 0.1), ("(T0 60) (TX 15)", 0.25), ("(T0 100)", 0), ("", 0.5)])
def test_the_time_at_1_is_what_the_other_times_leave(tmp_path, times, duty):
    text = f"(SAIFILE (TIMESCALE 1 ns) (DURATION 100) (INSTANCE top (NET (a {times} (TC 2)))))"
    (path := tmp_path / "run.saif").write_text(text)
    assert read_saif(path).duty.tolist() == [duty]
