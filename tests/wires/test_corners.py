"""One design with the cells of several corners."""

import pytest
from cli_samples import PORTS, module
from sizing_samples import CORNERS, load_at_corners, swapped

import vlsi_tct

SDC = "create_clock -name clk -period 5 [get_ports ck]\n" + PORTS


def with_fast_library_changed(folder, old, new):
    text = CORNERS["fast"][0].read_text()
    assert old in text
    (folder / "fast.lib").write_text(text.replace(old, new))
    return {"slow": CORNERS["slow"][:1], "fast": [folder / "fast.lib"]}


@pytest.mark.parametrize("new", ["cell (OTHER) {", "cell (BUF_X1_R) { dont_use : true;"])
def test_a_cell_comes_in_only_if_every_corner_has_and_allows_it(tmp_path, new):
    corners = with_fast_library_changed(tmp_path, "cell (BUF_X1_R) {", new)
    design = load_at_corners(tmp_path, module("BUF_X4_R b (.A(a), .Y(y))"), SDC, corners)
    assert swapped(vlsi_tct.optimize(design)) == {"b": "BUF_X2_R"}


@pytest.mark.parametrize(
    ("new", "message"),
    [
        ("cell (OTHER) {", "cell BUF_X4_R of instance b is in no library of corner fast"),
        (
            "cell (BUF_X4_R) { pin (E) { direction : input; }",
            "cell BUF_X4_R of instance b has other pins at corner fast",
        ),
    ],
)
def test_a_cell_in_use_that_a_corner_lacks_is_an_error(tmp_path, new, message):
    corners = with_fast_library_changed(tmp_path, "cell (BUF_X4_R) {", new)
    with pytest.raises(vlsi_tct.InputError, match=rf"design\.v:2: {message}"):
        load_at_corners(tmp_path, module("BUF_X4_R b (.A(a), .Y(y))"), SDC, corners)
