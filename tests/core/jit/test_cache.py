"""The kernel cache, on a small package of kernels that each test edits."""

import os
import shutil
import subprocess
import sys

import pytest

from vlsi_tct.core.jit import cache

FILES = {
    "arrays.py": """
import enum
from typing import NamedTuple
import numpy as np
SCALE = 2
OFFSET = 100
TABLE = np.array([1000, 2000])
class Side(enum.IntEnum):
    LATE = 10000
class Pair(NamedTuple):
    left: np.ndarray
    right: np.ndarray
""",
    "helpers.py": """
from vlsi_tct.core.jit import inline
import arrays
from arrays import SCALE, TABLE, Side
@inline
def scaled(value, extra=0):
    '''Why.'''
    return SCALE * value + arrays.OFFSET + TABLE[0] + Side.LATE.value + extra
def plain():
    return 1
""",
    "main.py": """
import numpy as np
from vlsi_tct.core.jit import kernel
from helpers import scaled
from arrays import Pair
@kernel
def total(pair):
    return scaled(pair.left[0])
def run():
    return total(Pair(left=np.array([1]), right=np.array([3]))), len(total.stats.cache_misses)
""",
}
VALUE = 11102
COMMAND = [sys.executable, "-B", "-c", "import main; print(*main.run())"]


@pytest.fixture
def source(tmp_path, monkeypatch):
    (folder := tmp_path / "source").mkdir()
    for name, text in FILES.items():
        (folder / name).write_text(text)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    cache.folders.cache_clear()
    yield folder
    cache.folders.cache_clear()


def run(folder):
    """The kernel's value from a fresh import, and how often it was compiled."""
    sys.path.insert(0, str(folder))
    try:
        return __import__("main").run()
    finally:
        sys.path.remove(str(folder))
        for name in FILES:
            sys.modules.pop(name.removesuffix(".py"), None)


def edit(file, old, new):
    assert old in file.read_text()
    file.write_text(file.read_text().replace(old, new))


def test_every_change_that_a_kernel_can_see_recompiles_it(source):
    assert [run(source), run(source)] == [(VALUE, 1), (VALUE, 0)]
    value = VALUE
    for name, old, new, gain in [
        ("arrays.py", "SCALE = 2", "SCALE = 3", 1),
        ("arrays.py", "OFFSET = 100", "OFFSET = 200", 100),
        ("arrays.py", "[1000,", "[3000,", 2000),
        ("arrays.py", "LATE = 10000", "LATE = 20000", 10000),
        ("helpers.py", "extra=0", "extra=5", 5),
        ("helpers.py", "+ extra", "- extra", -10),
        ("arrays.py", "left: np.ndarray\n    right:", "right: np.ndarray\n    left:", 0),
    ]:
        edit(source / name, old, new)
        value += gain
        assert run(source) == (value, 1), new


def test_a_change_of_the_fields_behind_a_reference_recompiles(source):
    edit(source / "main.py", "import kernel", "import kernel\nfrom vlsi_tct.core.jit.handles import by_reference")
    edit(source / "main.py", "total(Pair(", "total(by_reference(Pair(")
    edit(source / "main.py", "([3])))", "([3]))))")
    assert [run(source), run(source)] == [(VALUE, 1), (VALUE, 0)]
    edit(source / "arrays.py", "left: np.ndarray\n    right:", "right: np.ndarray\n    left:")
    assert run(source) == (VALUE, 1)


def test_other_changes_do_not(source):
    run(source)
    edit(source / "helpers.py", "Why.", "Another reason.")
    edit(source / "helpers.py", "return 1", "return 2")
    edit(source / "main.py", "@kernel", "# A remark.\n\n@kernel")
    edit(source / "arrays.py", "SCALE = 2", "UNUSED = 1\nSCALE = 2")
    assert run(source) == (VALUE, 0)


@pytest.mark.parametrize(
    "damage",
    [lambda data: b"", lambda data: data[: len(data) // 2], lambda data: data[:-500] + bytes(100) + data[-400:]],
    ids=["empty", "cut", "overwritten"],
)
def test_a_damaged_entry_is_compiled_again_and_mended(source, damage):
    run(source)
    (entry,) = cache.folders().writable.iterdir()
    entry.write_bytes(damage(entry.read_bytes()))
    assert [run(source), run(source)] == [(VALUE, 1), (VALUE, 0)]


def test_an_entry_that_cannot_be_replaced_costs_only_time(source):
    run(source)
    (entry,) = cache.folders().writable.iterdir()
    entry.unlink()
    entry.mkdir()
    assert [run(source), run(source)] == [(VALUE, 1)] * 2
    assert list(entry.parent.iterdir()) == [entry]


def test_a_cache_that_cannot_be_written_is_still_read(source, monkeypatch):
    run(source)
    filled = cache.folders().writable

    def refuse(dir):
        raise PermissionError  # permissions would not stop root

    monkeypatch.setattr(cache.tempfile, "TemporaryFile", refuse)
    cache.folders.cache_clear()
    assert cache.folders().writable is None and run(source) == (VALUE, 0)
    edit(source / "arrays.py", "SCALE = 2", "SCALE = 3")
    assert run(source) == (VALUE + 1, 1) and len(list(filled.iterdir())) == 1


def test_processes_compile_a_kernel_once_and_a_copy_of_their_cache_serves_elsewhere(source, tmp_path, monkeypatch):
    both = [subprocess.Popen(COMMAND, cwd=source, stdout=subprocess.PIPE, text=True) for _ in range(2)]
    assert sorted(process.communicate()[0] for process in both) == [f"{VALUE} 0\n", f"{VALUE} 1\n"]
    for name in ("source", "cache"):
        shutil.move(tmp_path / name, tmp_path / f"other_{name}")
    for path in tmp_path.rglob("*"):
        os.utime(path, (1e9, 1e9))
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "other_cache"))
    assert run(tmp_path / "other_source") == (VALUE, 0)


def test_a_global_is_followed_even_beyond_the_first_hundreds(source):
    """Its number then takes a second byte in the bytecode."""
    terms = " + ".join(f"ZERO{number}" for number in range(140))
    edit(source / "helpers.py", "@inline", "".join(f"ZERO{number} = 0\n" for number in range(140)) + "@inline")
    edit(source / "helpers.py", "return SCALE", f"return {terms} + SCALE")
    assert run(source) == (VALUE, 1)
    edit(source / "arrays.py", "SCALE = 2", "SCALE = 3")
    assert run(source) == (VALUE + 1, 1)


def test_a_new_process_runs_a_saved_kernel_that_makes_arrays(source):
    edit(source / "main.py", "import kernel", "import allocating_kernel as kernel")
    edit(source / "main.py", "scaled(pair.left[0])", "scaled(np.append(pair.left, pair.right).cumsum()[1] - 3)")
    outputs = [subprocess.check_output(COMMAND, cwd=source, text=True).split() for _ in range(2)]
    assert outputs == [[str(VALUE), "1"], [str(VALUE), "0"]]
