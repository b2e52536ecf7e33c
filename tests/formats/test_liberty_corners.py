"""Libraries that a fork has read are those that the program would have read itself."""

import os
import sys
import threading
import time

import pytest
from liberty_samples import BANK, BUNDLED, INVERTER, MACRO, cells_of, content, library

from vlsi_tct.core import forks
from vlsi_tct.core.errors import InputError, Warnings
from vlsi_tct.formats.liberty.corners import LibraryJob
from vlsi_tct.formats.liberty.reader import read_libraries

pytestmark = [
    pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks"),
    pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning"),
]


@pytest.fixture(autouse=True)
def allowed(monkeypatch):
    monkeypatch.setattr(forks, "_may_fork", True)


def by_a_fork(files):
    """Which has had all the time that it wants."""
    job = LibraryJob(files, 2)
    while forks.forks_at_work():
        time.sleep(0.01)
    return job.result()


def saved(folder, body):
    (path := folder / "cells.lib").write_text(library(body))
    return [path]


def is_read(cell):
    return "arcs" in vars(cell)


def all_of(libraries):
    return content(libraries), [content((c.arcs, c.hold_arcs, c.power)) for c in cells_of(libraries).values()]


def test_a_fork_reads_the_gates_ahead_and_leaves_the_rest_readable(tmp_path):
    (tmp_path / "more.inc").write_text(INVERTER)
    files = {"slow": BUNDLED, "fast": saved(tmp_path, "include_file (more.inc);\n" + MACRO + BANK)}
    expected = {corner: all_of(read_libraries(paths, Warnings())) for corner, paths in files.items()}
    libraries, _ = by_a_fork(files)
    (tmp_path / "more.inc").unlink()
    assert {is_read(cell) for cell in cells_of(libraries["slow"]).values()} == {True, False}
    assert is_read(cells_of(libraries["fast"])["INV"])
    assert {corner: all_of(own) for corner, own in libraries.items()} == expected


def test_without_a_fork_nothing_is_read_ahead():
    libraries, _ = LibraryJob({"only": BUNDLED}).result()
    assert not any(map(is_read, cells_of(libraries["only"]).values()))


def test_a_fault_in_a_table_is_told_only_when_its_cell_is_needed(tmp_path):
    libraries, _ = by_a_fork({"only": saved(tmp_path, INVERTER.replace("4, 5, 6", "4, 5"))})
    with pytest.raises(InputError, match=r"cells\.lib:25: cell INV, pin Y, timing, cell_rise: it has 5 values"):
        _ = cells_of(libraries["only"])["INV"].arcs


def test_and_so_is_a_warning(tmp_path):
    libraries, warnings = by_a_fork({"only": saved(tmp_path, INVERTER.replace('related_pin : "A";', ""))})
    assert warnings.lines() == ()
    assert cells_of(libraries["only"])["INV"].arcs == ()
    assert ["has no related_pin" in line for line in warnings.lines()] == [True]


@pytest.mark.parametrize("is_pipe", [False, True])
def test_a_file_that_cannot_be_read_is_refused_with_its_line(tmp_path, is_pipe):
    path, text = tmp_path / "cells.lib", library(INVERTER.replace("area : 2", "area : big"))
    if is_pipe:
        os.mkfifo(path)
        threading.Thread(target=path.write_text, args=[text], daemon=True).start()
    else:
        path.write_text(text)
    with pytest.raises(InputError, match=r"cells\.lib:12: cell INV: area must be a number"):
        by_a_fork({"only": [path]})
