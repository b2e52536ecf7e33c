"""A loaded design never opens its files again, and no result is written over one of them."""

import copy
import os
import shutil

import pytest
from cli_samples import LIBS

import vlsi_tct

FILES = {
    "top.v": """`include "parts/sub.v"
module top (input a, output y);
  BUF_X4_R b (.A(a), .Y(m)); `BUFFER c (.A(m), .Y(n)); sub s (.a(n), .y(y));
endmodule
""",
    "parts/sub.v": '`include "names.vh"\nmodule sub (input a, output y); INV_X1_R u (.A(a), .Y(y)); endmodule\n',
    "parts/names.vh": "`define BUFFER BUF_X1_R // \xb5\n",
    "top.sdc": """source [file dirname [file normalize [info script]]]/parts/clock.sdc
if {[file exists top.v]} {set_output_delay 0.5 -clock c y}
""",
    "parts/clock.sdc": "create_clock -name c -period $::env(PERIOD)\nset_input_delay 0 -clock c a\n",
    "run.saif": "(SAIFILE (TIMESCALE 1 ns) (DURATION 100) (INSTANCE top (NET (a (T1 50) (TC 20)))))",
}


@pytest.fixture
def design(tmp_path, monkeypatch):
    (tmp_path / "work/parts").mkdir(parents=True)
    monkeypatch.chdir(tmp_path / "work")
    monkeypatch.setenv("PERIOD", "2")
    for name, text in FILES.items():
        (tmp_path / "work" / name).write_text(text, encoding="latin-1")
    shutil.copy(LIBS[0], "cells.lib")
    return vlsi_tct.load("top.v", "cells.lib", sdc="top.sdc", saif="run.saif")


def test_a_design_outlives_its_files_and_its_environment(design, tmp_path, monkeypatch):
    expected = vlsi_tct.optimize(design, threads=1)
    os.chdir(tmp_path)
    shutil.rmtree("work")
    monkeypatch.setenv("PERIOD", "1")
    found = vlsi_tct.optimize(design, threads=1)
    assert found.swaps and found.after == expected.after and found.netlists == expected.netlists


@pytest.mark.parametrize("name", [*FILES, "cells.lib"])
def test_no_result_is_written_over_a_file_that_was_read(design, tmp_path, name):
    result, path = vlsi_tct.optimize(design, threads=1), tmp_path / "work" / name
    before = path.read_bytes()
    os.chdir(tmp_path)
    for each in (result, copy.deepcopy(result)):
        with pytest.raises(vlsi_tct.InputError, match="would overwrite an input"):
            vlsi_tct.write_netlist(each, path)
    assert path.read_bytes() == before
