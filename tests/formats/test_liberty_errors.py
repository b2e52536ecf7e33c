"""A Liberty file that cannot be used is refused with its file, line and object."""

import random

import numpy as np
import pytest
from liberty_samples import BANK, INVERTER, MACRO, cells_of, content, library, mutated, read

from vlsi_tct.core.errors import InputError, Warnings
from vlsi_tct.design.cell_classes import slow_buffers

PLAIN = library(INVERTER + MACRO + BANK)
TIMING = "cell INV, pin Y, timing"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1ns", "1nF", "2: time_unit: '1nF' is not a value such as 2.5ns or 400ps"),
        ("area : 2", "area : big", "12: cell INV: area must be a number, not 'big'"),
        ("area : 2", "area 2", "12: cell INV: cannot read 'area 2;'"),
        ("direction : input;\n", "\n", "14: cell INV, pin A: it has no direction"),
        ('"!A"', '"!(A"', "20: cell INV, pin Y: cannot read the function '!(A': a bracket is not closed"),
        ('"!A"', '"!A', "20: this string never ends; the file may be cut short"),
        ("area", "/* area", "12: this comment never ends; the file may be cut short"),
        ('pin : "A"', 'pin : "B"', f"22: {TIMING}: the related pin B is not a pin of the cell"),
        ("timing_sense", "timing_type", f"23: {TIMING}: the timing_type 'negative_unate' is not known"),
        ("rise (grid)", "rise (mesh)", f"24: {TIMING}, cell_rise: the template 'mesh' is not defined"),
        ("4, 5, 6", "4, 5", f"25: {TIMING}, cell_rise: it has 5 values, but its indices call for 2 by 3"),
        ("4, 5, 6", "4, 5, nan", f"25: {TIMING}, cell_rise: values must hold only numbers"),
        ("4, 5, 6", "4, 5, 1e300", f"25: {TIMING}, cell_rise: its values are too large to be real"),
        ("0.1, 0.5", "0.1, 1e39", "8: lu_table_template grid: the numbers of index_1 are too large to be real"),
        ("0.1, 0.5", "0.1, 0.1000000001", "8: lu_table_template grid: the numbers of index_1 must rise"),
        ("0.1, 0.5", "0.5, 0.1", "8: lu_table_template grid: the numbers of index_1 must rise"),
        (
            "total_output_net_capacitance",
            "output_net_length",
            f"24: {TIMING}, cell_rise: the values vary with output_net_length, which is not supported",
        ),
        (
            "time_unit",
            "delay_model : generic_cmos; time_unit",
            "2: cell INV cannot be timed: its library has the delay_model generic_cmos, "
            "and only table_lookup is supported",
        ),
        ("type (word)", "type (byte)", "40: cell RAM, bus D: the bus_type 'word' is not defined"),
        ("bit_from : 2", "bit_from : 9999999", "39: cell RAM, bus D: D is wider than the limit of 65536 bits"),
        ("D[1:0]", "D[7]", "43: cell RAM, bus D, pin D[7]: D[7] is not part of this bus"),
        ("area", "g () {" * 99 + "}" * 99 + "area", "12: groups nest deeper than the limit of 64"),
        ("area", "include_file (x); area", "12: cell INV: the included file 'x' is not found beside this one"),
        (PLAIN, "", " this is not a Liberty file: it has no library group"),
    ],
    ids=lambda text: text[:20],
)
def test_wording(tmp_path, old, new, message):
    with pytest.raises(InputError) as error:
        content(read(tmp_path, PLAIN.replace(old, new, 1)))
    assert str(error.value) == f"{tmp_path / '0.lib'}:{message}"


def test_other_delay_thresholds_are_refused_once_a_cell_is_timed(tmp_path):
    cell = cells_of(read(tmp_path, library(BANK), library("input_threshold_pct_fall : 40;\n" + INVERTER)))["INV"]
    assert cell.special
    with pytest.raises(InputError, match=r"1\.lib:11: .* input_threshold_pct_fall 40, but the first library has 50"):
        cell.read_arcs()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("area : 2", "area : -2", "cell INV: an area of -2 is impossible"),
        (
            "direction : input;",
            "direction : input; fall_capacitance : -1;",
            "cell INV, pin A: its capacitance is negative",
        ),
        (
            "direction : input;",
            "direction : input; rise_capacitance : 1e300;",
            "its capacitance is too large to be real",
        ),
        ('"!A";', '"!A"; max_fanout : -1;', "cell INV, pin Y: its max_fanout is negative"),
    ],
)
def test_an_impossible_number_is_refused_only_where_its_cell_is_timed(tmp_path, old, new, message):
    cells = cells_of(read(tmp_path, PLAIN.replace(old, new, 1)))
    assert cells["INV"].special and cells["RAM"].arcs
    with pytest.raises(InputError, match=rf"0\.lib:\d+: .*{message}"):
        cells["INV"].read_arcs()


@pytest.mark.parametrize("wrong", ["capacitance : -1", "resistance : -1", "slope : 1e300", "fanout_length (2, -1)"])
def test_an_impossible_wire_load_is_refused_only_where_it_is_used(tmp_path, wrong):
    (found,) = read(tmp_path, library(f"wire_load (w) {{ fanout_length (1, 2); {wrong}; }}"))
    with pytest.raises(InputError, match=rf"0\.lib:11: wire_load w: its {wrong.split()[0]} is negative, or too large"):
        found.wire_loads["w"].length(np.ones(1))


def test_a_timing_group_without_a_related_pin_is_left_out_with_a_warning(tmp_path):
    warnings = Warnings()
    assert cells_of(read(tmp_path, PLAIN.replace('related_pin : "A";', "", 1), warnings=warnings))["INV"].arcs == ()
    message = "21: cell INV: a timing group of pin Y has no related_pin, and is left out"
    assert warnings.lines() == (f"{tmp_path / '0.lib'}:{message}",)


def test_corners_passed_as_libraries_get_one_warning(tmp_path):
    read(tmp_path, PLAIN, PLAIN, PLAIN, warnings=(warnings := Warnings()))
    (line,) = warnings.lines()
    assert (
        "1.lib:1: libraries sample, sample define the cells of an earlier one again" in line
        and "--corner NAME=LIB" in line
    )


def test_every_cut_is_an_error(tmp_path):
    for length in range(0, len(PLAIN.rstrip()), 3):
        with pytest.raises(InputError):
            read(tmp_path, PLAIN[:length])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(4))
def test_damage_gives_a_result_or_an_input_error(tmp_path, seed):
    buffers = "".join(INVERTER.replace("INV", name).replace("!A", "A") for name in ("B1", "B2"))
    models = 'wire_load (w) { slope : 1; fanout_length (1, 2); } statetable ("A", "S") { table : "L : - : H"; }'
    text = library(INVERTER + MACRO + BANK + buffers + models)
    rng, outcomes = random.Random(seed), set()
    for _ in range(400):
        try:
            libraries = read(tmp_path, mutated(text, rng))
            content(libraries)
            cells = list(cells_of(libraries).values())
            slow_buffers(cells, range(len(cells)))
            outcomes.add(None)
        except InputError as error:
            outcomes.add(error.file)
    assert outcomes == {None, str(tmp_path / "0.lib")}
