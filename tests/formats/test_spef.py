"""SPEF as lumped loads: names, units, and files that cannot be used."""

import gzip
import random

import numpy as np
import pytest
from liberty_samples import content, mutated

from vlsi_tct.core.errors import InputError, Warnings
from vlsi_tct.formats.spef.reader import read_spef

SPEF = r"""*SPEF "IEEE 1481-1999"
*DESIGN "top"
*VENDOR "see a//b /* *D_NET x"
*DESIGN_FLOW "NAME_SCOPE LOCAL" "PIN_CAP NONE"
*DIVIDER /
*DELIMITER :
*BUS_DELIMITER [ ]
*C_UNIT 1 FF
*R_UNIT 1 OHM
*NAME_MAP
*1 core/sum[3]
*2 core/add\[0\]
*3 a\/b\:c
*POWER_NETS VDD
*PORTS
out[1] O *C 0 0
*D_NET *1 4.5
*CONN
*I *2:Y O *D INV
*I ram:D[2] I
*CAP
1 *2:Y 4.0
2 *1:1 *3:1 0.5
*RES
1 *2:Y *1:1 9
*END
*D_NET *3 1:2:3 *V 10
*CONN
*P out[1] O
*END
*D_PNET VDD 900
*END
*R_NET lone 7
*DRIVER u1:Y
*END
"""


def read(folder, text, warnings=None):
    path = folder / "my design.spef"
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return read_spef(path, warnings or Warnings())


def test_nets(tmp_path):
    found = read(tmp_path, SPEF)
    assert found.names == ("core/sum[3]", "a/b:c", "lone")
    assert found.capacitance == pytest.approx(np.array([[0.0045, 0.0045], [0.001, 0.003], [0.007, 0.007]]))
    assert found.pins == (("core/add[0]/Y", "ram/D[2]"), ("out[1]",), ("u1/Y",))
    assert found.lines == (17, 27, 33)


def with_bits(text, declared, pattern):
    for bit in "123":
        text = text.replace(f"[{bit}]", pattern.format(bit))
    return text.replace("[ ]", declared)


SPELLINGS = {
    "byte-order mark": lambda text: "\ufeff" + text,
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "tabs": lambda text: text.replace(" ", "\t"),
    "one line": lambda text: text.replace("\n", " "),
    "gzip": lambda text: gzip.compress(text.encode()),
    "Latin-1 comments": lambda text: ("// \xb5\n" + text.replace("\n", ' // \xa9 " *END\n')).encode("latin-1"),
    "block comments": lambda text: text.replace("*CONN", "/* *END\n*D_NET x 1 */ *CONN"),
    "no space before a string": lambda text: text.replace('F "', 'F"').replace('W "', 'W"'),
    "unit case": lambda text: text.replace("1 FF", "1.0 fF"),
    "other unit": lambda text: text.replace("1 FF", "0.001 PF"),
    "dot divider": lambda text: text.replace("DIVIDER /", "DIVIDER .").replace("core/", "core."),
    "absolute names": lambda text: text.replace(" core/", " /core/"),
    "angle brackets": lambda text: with_bits(text, "<>", "<{}>"),
    "no closing bracket": lambda text: with_bits(text, ".", ".{}"),
    "slash delimiter": lambda text: text.replace("ER :", "ER /").replace(":Y", "/Y").replace(":D", "/D"),
    "mapped pins": lambda text: text.replace("*POWER", "*8 Y\n*9 u1:Y\n*POWER").replace("*2:Y", "*2:*8"),
    "mapped path": lambda text: text.replace("*1 core/sum[3]", "*1 core *9 sum[3]").replace("T *1", "T *1/*9"),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_spelling_changes_nothing(tmp_path, spelling):
    text = SPELLINGS[spelling](SPEF)
    assert text != SPEF
    assert content(read(tmp_path, text)) | {"lines": ()} == content(read(tmp_path, SPEF)) | {"lines": ()}


@pytest.mark.parametrize(
    ("flow", "included"),
    [("", (False, False)), ("PIN_CAP INPUT_ONLY", (True, False)), ("PIN_CAP INPUT_OUTPUT", (True, True))],
)
def test_pin_capacitance_in_the_totals(tmp_path, flow, included):
    found = read(tmp_path, SPEF.replace("PIN_CAP NONE", flow))
    assert (found.includes_input_pins, found.includes_output_pins) == included


def test_warnings(tmp_path):
    warnings = Warnings()
    found = read(tmp_path, SPEF.replace("*PORTS", '*DEFINE u2 "sub" *PORTS') + "*D_NET lone 8 *END", warnings)
    assert found.capacitance[:, 1] == pytest.approx([0.0045, 0.003, 0.008])
    assert [line.removeprefix(f"{found.file}:") for line in warnings.lines()] == [
        "15: *DEFINE leaves some instances to other SPEF files, which are not read; their nets get no load",
        "36: net lone is described at line 33 too; the larger capacitance is used",
    ]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("*SPEF", "module", "1: this is not a SPEF file: it does not begin with *SPEF"),
        ("*C_UNIT 1 FF", "", "17: there is no *C_UNIT before the first net"),
        ("1 FF", "1 NS", "8: *C_UNIT: '1 NS' is not a value such as 0.1pF or 2fF"),
        ("DIVIDER /", "DIVIDER !", "5: '!' is not a *DIVIDER that SPEF allows"),
        ("CAP NONE", "CAP SOME", "4: PIN_CAP 'SOME' is not one of NONE, INPUT_ONLY, INPUT_OUTPUT"),
        ("*2 core", "*1 core", "12: the name map gives *1 two names"),
        ("*D_NET *3", "*D_NET *77", "27: *77 is not in the name map"),
        ("*END", "", "17: net core/sum[3] has no *END; the file may be cut short"),
        (
            "lone 7",
            "lone -7",
            "33: the capacitance of net lone must be a number from zero up, or min:typ:max, not '-7'",
        ),
        ("*R_NET", "*X_NET", "33: '*X_NET lone 7' is not the start of a net; the file may be cut short"),
    ],
    ids=lambda text: text[:20],
)
def test_wording(tmp_path, old, new, message):
    with pytest.raises(InputError) as error:
        read(tmp_path, SPEF.replace(old, new, 1))
    assert str(error.value) == f"{tmp_path / 'my design.spef'}:{message}"


def test_a_cut_is_an_error_unless_it_falls_between_nets(tmp_path):
    for length in range(len(SPEF)):
        if not SPEF[:length].rstrip().endswith("*END"):
            with pytest.raises(InputError):
                read(tmp_path, SPEF[:length])


@pytest.mark.parametrize("seed", range(4))
def test_damage_gives_a_result_or_an_input_error(tmp_path, seed):
    rng, outcomes = random.Random(seed), set()
    for _ in range(500):
        try:
            capacitance = read(tmp_path, mutated(SPEF, rng)).capacitance
            assert np.isfinite(capacitance).all() and (capacitance >= 0).all()
            outcomes.add("result")
        except InputError as error:
            assert error.line
            outcomes.add("error")
    assert outcomes == {"result", "error"}
