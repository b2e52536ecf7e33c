"""set_wire_rc and set_layer_rc, with the meaning that OpenROAD gives them."""

import gzip
from pathlib import Path

import pytest

from vlsi_tct.constraints.wire_rc import read_wire_rc
from vlsi_tct.core.errors import InputError, Warnings
from vlsi_tct.core.files import InputFiles
from vlsi_tct.formats.lefdef.lef_records import Layer, Lef
from vlsi_tct.formats.liberty.records import Library

LIBRARY = Library("ohms_and_femtofarads", Path("cells.lib"), 1.0, 1e-3, 1e-3, (), {}, {}, None, None, None)
LAYERS = [
    layer
    for n in range(1, 9)
    for layer in (
        Layer(f"m{n}", "ROUTING", ("VERTICAL", "HORIZONTAL")[n % 2], 0.1, 0.2 * n, 1e-4, 2e-5),
        Layer(f"v{n}", "CUT", resistance=99.0),
    )
]
VIAS = "foreach n {1 2 3 4 5 6 7} {set_layer_rc -via v$n -resistance [expr {10 * $n}]}\n"
PLAIN = "set_wire_rc -resistance 3 -capacitance 0.2\n"


def read(folder, text, corners=("default",), warnings=None):
    (folder / "rc.tcl").write_bytes(text if isinstance(text, bytes) else text.encode())
    lef = Lef((), {layer.name: layer for layer in LAYERS})
    return read_wire_rc(folder / "rc.tcl", lef, LIBRARY, corners, warnings or Warnings(), InputFiles())


def per_micrometre(unit_rc):
    """Horizontal and vertical ohms, and then femtofarads."""
    return pytest.approx([1e3 * value for value in (*unit_rc.resistance, *unit_rc.capacitance)])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (PLAIN, [3, 3, 0.2, 0.2]),
        ("set_wire_rc -signal -res 3 -cap 0.2 -v_resistance 4 -h_capacitance 0.1", [3, 4, 0.1, 0.2]),
        ("set_wire_rc -layer m2", [4, 4, 0.05, 0.05]),
        ("set_wire_rc -layers {m1 m2 m3}", [4, 4, 0.05, 0.05]),
        ("set_layer_rc -layer m2 -resistance 7 -capacitance 0.3; set_wire_rc -layers {m2 m3}", [6, 7, 0.05, 0.3]),
        ("set_wire_rc -layer m2; set_layer_rc -layer m2 -resistance 7 -capacitance 0.3", [4, 4, 0.05, 0.05]),
        ("set_cmd_units -resistance kohm -capacitance pF -distance mm\n" + PLAIN, [3, 3, 0.2, 0.2]),
        ('if {$::env(STACK) eq "thick"} {set_wire_rc -layer m1} else {set_wire_rc -layer m3}', [2, 2, 0.05, 0.05]),
        ("foreach via [[ord::get_db_tech] getVias] {$via setResistance 1}\n" + PLAIN, [3, 3, 0.2, 0.2]),
        (
            gzip.compress(b"\xef\xbb\xbf# \xb5m\r\nset_wire_rc -resistance 3 \\\r\n -cap 0.2\r\n", mtime=0),
            [3, 3, 0.2, 0.2],
        ),
    ],
)
def test_values(text, expected, tmp_path, monkeypatch):
    monkeypatch.setenv("STACK", "thick")
    found = read(tmp_path, text)["default"]
    assert expected == per_micrometre(found.signal) and found.clock == found.signal


def test_clocks_and_corners_have_their_own_values(tmp_path):
    text = PLAIN + "set_layer_rc -corner slow -layer m5 -resistance 9 -capacitance 0.4\n"
    text += "set_wire_rc -clock -corner slow -layer m5\nset_wire_rc -corner hot -layer m1"
    found = read(tmp_path, text, ["fast", "slow"], warnings := Warnings())
    assert per_micrometre(found["slow"].clock) == [9, 9, 0.4, 0.4]
    assert [per_micrometre(own) for own in (found["slow"].signal, found["fast"].clock)] == [[3, 3, 0.2, 0.2]] * 2
    assert warnings.lines() == (f"{tmp_path / 'rc.tcl'}: no corner is named hot, so what it sets there is not used",)


def test_a_pin_hangs_on_the_vias_to_its_wire_s_layer_or_else_on_their_mean(tmp_path):
    def ohms(text):
        return [1e3 * value for value in read(tmp_path, VIAS + text)["default"].signal.via_resistance[:10:2]]

    assert ohms("set_wire_rc -layers {m4 m3}") == pytest.approx([30, 20, 0, 30, 70])
    assert ohms(PLAIN) == pytest.approx([25] * 5)
    assert ohms(PLAIN + "set_routing_layers -signal m1-m7") == pytest.approx([35] * 5)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", ": no set_wire_rc gives signal wires a capacitance"),
        ("set_wire_rc -clock -layer m1", ": no set_wire_rc gives signal wires a capacitance"),
        ("set_wire_rc -corner ss -layer m1", "a capacitance at corner default; it sets the corners ss"),
        ("\nset_wire_rc -layer v1", ":2: set_wire_rc: the LEF has no routing layer v1: it has m1 m2"),
        ("set_wire_rc -layers {m1 m3}", ":1: set_wire_rc: none of the layers is vertical"),
        ("set_wire_rc -layer m1 -resistance 1", ":1: set_wire_rc: -layer and -resistance cannot be used together"),
        ("set_wire_rc -capacitance -1", ":1: set_wire_rc: -capacitance must be at least 0, not -1"),
        ("set_wire_rc -tech top -layer m1", ":1: set_wire_rc: -tech affects timing and is not supported"),
        ("set_layer_rc -via v1", ":1: set_layer_rc: -resistance is missing"),
        ("set_wire_cr -layer m1", ":1: unknown command 'set_wire_cr'; did you mean set_wire_rc?"),
    ],
)
def test_wording(text, message, tmp_path):
    with pytest.raises(InputError) as error:
        read(tmp_path, text)
    assert message in str(error.value) and str(error.value).startswith(str(tmp_path / "rc.tcl"))
