"""Edits apply to the linked design, and all that a session holds follows them."""

import random
import shutil

import numpy as np
import pytest
from cli_samples import LIBS, PORTS, module
from edit_samples import Editor
from placed_samples import LEF, PLACED_COUNTER, WIRE_RC
from random_constraints import full_sample
from sdc_agreement import our_slacks

import vlsi_tct
from vlsi_tct.api import session_of
from vlsi_tct.constraints.mentions import changed_meaning
from vlsi_tct.design.editing.id_map import NEW, IdMap
from vlsi_tct.design.editing.writing import netlist_texts
from vlsi_tct.design.edits import Edits
from vlsi_tct.design.logic import is_combinational


def rebuilt(session, rng):
    """Gates that no constraint names give way to copies behind a buffer, which renumbers all that follows them."""
    design, mentions, editor = session.design, session.constraints.mentions, Editor(session.design)
    named = {*mentions.instances, *design.pin_instance[list(mentions.pins)].tolist()}
    named |= set(design.pin_instance[np.isin(design.pin_net, list(mentions.nets))].tolist())
    for leaf, name in enumerate(editor.body.leaf_names):
        bits, cell = editor.bits(name), editor.cell(name)
        is_plain = is_combinational(cell) and "Y" in bits and max(bits.values()) < editor.body.module.bit_count
        if is_plain and leaf not in named and rng.random() < 0.3:
            editor.remove(name).add(cell.name, name, **bits | {"Y": (wire := editor.wire())})
            editor.add("BUF_X1_R", name, A=wire, Y=bits["Y"])
    return session.edited(Edits([editor.edits]))


@pytest.mark.slow
def test_an_edited_design_times_as_its_text_does_under_the_same_sdc(tmp_path):
    compared = 0
    for seed in range(12):
        rng, original = random.Random(seed), session_of(full_sample(seed).load(tmp_path))
        edited = rebuilt(rebuilt(original, rng), rng)
        again = original.with_netlist(netlist_texts(edited.design))
        assert len(again.design.instance_cell) > len(original.design.instance_cell)
        if changed_meaning(original.design, original.constraints, again.design, again.constraints) is None:
            ours, read = our_slacks(vlsi_tct.Design(edited)), our_slacks(vlsi_tct.Design(again))
            for check in read or ():
                assert ours[check] == pytest.approx(read[check], abs=1e-6), seed
                compared += len(read[check])
    assert compared > 100


CHAIN = module("wire n, m", "INV_X1_R g (.A(a), .Y(n))", "INV_X1_R h (.A(n), .Y(m))", "BUF_X1_R b (.A(m), .Y(y))")


@pytest.fixture
def chain(tmp_path):
    (tmp_path / "top.v").write_text(CHAIN)
    (tmp_path / "top.sdc").write_text("create_clock -name clk -period 1 ck\n" + PORTS)
    return session_of(vlsi_tct.load(tmp_path / "top.v", LIBS, sdc=tmp_path / "top.sdc"))


def test_ids_outlast_several_batches_and_what_came_and_went_is_not_written(chain):
    editor = Editor(chain.design)
    editor.remove("g").add("INV_X2_R", "g", A="a", Y=(wire := editor.wire())).add("BUF_X1_R", "g", A=wire, Y="n")
    first = chain.edited(Edits([editor.edits]))
    editor = Editor(first.design)
    editor.remove("tct_g1", "tct_g2").add("INV_X4_R", "tct_g2", A="a", Y="n")
    second = first.edited(Edits([editor.edits]))
    id_map = IdMap(chain.design, second.design)
    assert (id_map.instances.tolist(), id_map.origins.tolist()) == ([1, 2, NEW], [1, 2, 0])
    text = b"".join(netlist_texts(second.design)).decode()
    assert "INV_X4_R tct_g3 (.A(a), .Y(n));" in text and "tct_n1" not in text and "tct_g1" not in text
    assert netlist_texts(chain.design) == [CHAIN.encode()]


def test_a_loaded_design_outlives_its_files(tmp_path, monkeypatch):
    files = (PLACED_COUNTER.netlist, PLACED_COUNTER.def_file, PLACED_COUNTER.netlist.with_suffix(".sdc"), LEF, WIRE_RC)
    (folder := tmp_path / "inputs").mkdir()
    netlist, def_file, sdc, lef, wire_rc = (shutil.copy(file, folder).rpartition("/")[2] for file in files)
    monkeypatch.chdir(folder)
    design = vlsi_tct.load(netlist, LIBS, sdc=sdc, lefs=lef, def_file=def_file, wire_rc=wire_rc)
    monkeypatch.chdir(tmp_path)
    shutil.rmtree(folder)
    result = vlsi_tct.optimize(design, effort="low", threads=1)
    assert result.swaps and vlsi_tct.report(result).before.wns_ns == result.after.wns_ns > result.before.wns_ns
