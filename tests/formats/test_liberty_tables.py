"""Our tables against liberty-parser's, and our scaling against OpenSTA's."""

import random
import re

import numpy as np
import pytest
from liberty.parser import parse_liberty
from liberty_samples import BUNDLED, HEADER, INVERTER, cells_of, library, read
from opensta import run_sta
from scipy.interpolate import RegularGridInterpolator

from vlsi_tct.core.errors import Warnings
from vlsi_tct.core.units import LATE, RISE
from vlsi_tct.formats.liberty.reader import read_libraries

SLEW, LOAD = "input_net_transition", "total_output_net_capacitance"
DATA, CLOCK = "constrained_pin_transition", "related_pin_transition"
TABLES = {
    "delay": ("cell_rise", "cell_fall"),
    "slew": ("rise_transition", "fall_transition"),
    "check": ("rise_constraint", "fall_constraint"),
}
NANOSECONDS = {"1ns": 1, "100ps": 0.1, "10ps": 0.01, "1ps": 0.001}
PICOFARADS = {"pf": 1, "ff": 0.001}


def assert_same_table(ours, theirs, parsed):
    """Every entry of liberty-parser's table is found in ours, at the same slew and load."""
    time = NANOSECONDS[parsed["time_unit"].value]
    count, unit = parsed["capacitive_load_unit"]
    axes = {}
    for template in parsed.get_groups("lu_table_template", theirs.args[0]):
        for number in "12":
            if variable := template.get(f"variable_{number}"):
                index = (theirs if f"index_{number}" in theirs else template).get_array(f"index_{number}")[0]
                axes[variable] = index * (count * PICOFARADS[unit] if variable == LOAD else time)
    values = theirs.get_array("values").reshape([len(axis) for axis in axes.values()]) * time
    assert ours.values.size == values.size
    for position, value in np.ndenumerate(values):
        at = {variable: axes[variable][i] for variable, i in zip(axes, position, strict=True)}
        x, y = at.get(SLEW, at.get(DATA, 0)), at.get(LOAD, at.get(CLOCK, 0))
        i, j = abs(ours.x - x).argmin(), abs(ours.y - y).argmin()
        assert (ours.x[i], ours.y[j], ours.values[i, j]) == pytest.approx((x, y, value), rel=1e-12)


def count_equal_tables(path):
    parsed, compared = parse_liberty(path.read_text()), 0
    cells = cells_of(read_libraries([path], Warnings()))
    assert list(cells) == [cell.args[0] for cell in parsed.get_groups("cell")]
    for theirs, ours in zip(parsed.get_groups("cell"), cells.values(), strict=True):
        assert ours.area == theirs["area"]
        timings = [(pin.args[0], timing) for pin in theirs.get_groups("pin") for timing in pin.get_groups("timing")]
        timings.sort(key=lambda item: str(item[1].get("timing_type")).startswith(("hold", "removal")))
        for arc, (pin, timing) in zip(ours.arcs + ours.hold_arcs, timings, strict=True):
            assert (ours.pins[arc.source].name, ours.pins[arc.target].name) == (timing["related_pin"].value, pin)
            tables = {table.group_name: table for table in timing.groups}
            names = TABLES["check" if tables.keys() & TABLES["check"] else "delay"] + TABLES["slew"]
            for table, name in zip(arc.delay + arc.slew, names, strict=True):
                assert (table is None) == (name not in tables)
                if table:
                    assert_same_table(table, tables[name], parsed)
                    compared += 1
    return compared


@pytest.mark.parametrize("path", BUNDLED, ids=lambda path: path.name)
def test_bundled_tables_equal_liberty_parsers(path):
    assert count_equal_tables(path) > 500


def quoted(numbers):
    return '"' + ", ".join(map(str, numbers)) + '"'


def random_table(rng, kind, name, variables):
    """A template with none, one or both of `variables` in any order, and a table that may have indices of its own."""
    chosen = rng.sample(variables, rng.randint(0, 2))
    shape = [rng.randint(1, 5) for _ in chosen]

    def indices(share):
        listed = (f"index_{n} ({quoted(sorted(rng.sample(range(1, 99), size)))});" for n, size in enumerate(shape, 1))
        return " ".join(index for index in listed if rng.random() < share)

    declared = " ".join(f"variable_{n} : {variable};" for n, variable in enumerate(chosen, 1))
    rows, columns = [1, 1, *shape][-2:]
    values = ", ".join(quoted(round(rng.uniform(-1, 9), 4) for _ in range(columns)) for _ in range(rows))
    template = f"lu_table_template ({name}) {{ {declared} {indices(1)} }}\n" if chosen else ""
    return template, f"{kind} ({name if chosen else 'scalar'}) {{ {indices(0.5)} values ({values}); }}\n"


@pytest.mark.parametrize("seed", range(25))
def test_random_tables_equal_liberty_parsers(tmp_path, seed):
    rng = random.Random(seed)
    arc = [random_table(rng, kind, f"t_{kind}", [SLEW, LOAD]) for kind in TABLES["delay"] + TABLES["slew"]]
    check = [random_table(rng, kind, f"t_{kind}", [DATA, CLOCK]) for kind in TABLES["check"]]
    header = f"""time_unit : "{rng.choice(list(NANOSECONDS))}";
        capacitive_load_unit ({rng.choice([1, 10, 0.5])}, {rng.choice(list(PICOFARADS))});
        {"".join(template for template, _ in arc + check)}"""
    cell = f"""cell (F) {{ area : 1; pin (CK) {{ direction : input; }}
        pin (Q) {{ direction : output;
            timing () {{ related_pin : "CK"; timing_type : rising_edge; {"".join(table for _, table in arc)} }} }}
        pin (D) {{ direction : input;
            timing () {{ related_pin : "CK"; timing_type : setup_rising; {"".join(table for _, table in check)} }} }}
        }}"""
    assert count_equal_tables(read(tmp_path, library(cell, header))[0].file) == 6


@pytest.mark.parametrize(("last", "warns"), [(6, False), (9, True)])
def test_a_third_axis_counts_at_its_worst(tmp_path, last, warns):
    third = 'variable_3 : related_out_total_output_net_capacitance; index_3 ("1, 2"); index_1'
    cell = INVERTER.replace('"1, 2, 3"', '"1, 1", "2, 2", "3, 3"').replace('"4, 5, 6"', f'"4, 4", "5, 5", "6, {last}"')
    warnings = Warnings()
    (found,) = read(tmp_path, library(cell, HEADER.replace("index_1", third)), warnings=warnings)
    assert found.cells[0].arcs[0].delay[RISE].values.tolist() == [[1, 2, 3], [4, 5, last]]
    assert ["their largest values are used" in line for line in warnings.lines()] == [True] * warns


def buffer_library(name, lower, upper, extra=""):
    levels = {"slew_lower": lower, "slew_upper": upper, "input": 50, "output": 50}
    header = "".join(f"{n}_threshold_pct_{e} : {level};\n" for n, level in levels.items() for e in ("rise", "fall"))
    tables = (f'{kind} (grid) {{ values (".1, .2, .5", ".3, .5, .9"); }}' for kind in TABLES["delay"] + TABLES["slew"])
    cell = f"""cell ({name}) {{ pin (A) {{ direction : input; capacitance : 0.015; }}
        pin (Y) {{ direction : output; function : "A";
            timing () {{ related_pin : "A"; timing_sense : positive_unate; {" ".join(tables)} }} }} }}"""
    return library(cell, f"delay_model : table_lookup;\n{HEADER}{header}{extra}\n").replace("sample", name)


CORNER = """nom_process : 1; nom_voltage : 1; nom_temperature : 25;
    k_temp_cell_rise : 0.002; k_volt_cell_rise : -0.5; k_volt_rise_transition : -1;
    operating_conditions (hot) { process : 1.2; voltage : 0.9; temperature : 125; }
    default_operating_conditions : hot;"""


def test_k_factors_scale_pin_capacitance(tmp_path):
    (found,) = read(tmp_path, buffer_library("P", 20, 80, CORNER + "k_process_pin_cap : 0.5;"))
    assert found.cells[0].pins[0].capacitance[LATE][RISE] == pytest.approx(0.015 * 1.1)


@pytest.mark.needs("sta", "prlimit")
@pytest.mark.parametrize(
    ("first", "second"),
    [
        ((10, 90), (20, 80)),
        ((20, 80), (30, 70, "slew_derate_from_library : 0.5;")),
        ((30, 70, "slew_derate_from_library : 0.5;"), (10, 90)),
        ((20, 80, CORNER), (20, 80, CORNER)),
    ],
    ids=["thresholds", "derate second", "derate first", "k-factors"],
)
def test_a_chain_across_two_libraries_takes_as_long_as_in_opensta(tmp_path, first, second):
    cells = cells_of(read(tmp_path, buffer_library("P", *first), buffer_library("Q", *second)))
    chain = [cells[name] for name in "QPQQP"]
    arrival, slew = 0, 0.2
    for cell, load in zip(chain, [c.pins[0].capacitance[LATE][RISE] for c in chain[1:]] + [0.02], strict=True):
        delay, slew = (
            RegularGridInterpolator((t.x, t.y), t.values, bounds_error=False, fill_value=None)((slew, load))
            for t in (cell.arcs[0].delay[RISE], cell.arcs[0].slew[RISE])
        )
        arrival += delay
    gates = "".join(f"{cell.name} g{i} (.A(n{i}), .Y(n{i + 1}));\n" for i, cell in enumerate(chain))
    (tmp_path / "top.v").write_text(f"module top (n0, n5); input n0; output n5;\n{gates}endmodule\n")
    script = """
        read_liberty 0.lib; read_liberty 1.lib; read_verilog top.v; link_design top
        set_delay_calculator lumped_cap; set_input_transition 0.2 n0; set_load 0.02 n5
        report_checks -unconstrained -rise_to n5 -digits 6
    """
    report = run_sta(tmp_path, script)
    assert arrival == pytest.approx(float(re.search(r"(\S+) +data arrival time", report)[1]), abs=1e-5)
