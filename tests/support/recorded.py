"""Figures that OpenSTA 3.1 gave on the tests' own designs. Debian's 2.0.17 has another delay model and power model.

They are kept in tests/recorded, under a digest of the files and the script that they came from. To record them anew,
empty that folder and run the tests with VLSI_TCT_RECORD=1, and with STA naming a current OpenSTA.
"""

import functools
import hashlib
import json
import os

import pytest
from cli_samples import ROOT
from opensta import run_sta

FOLDER = ROOT / "tests/recorded"


@functools.cache
def _book(name):
    path = FOLDER / f"{name}.json"
    return json.loads(path.read_text()) if path.exists() else {}


def recorded(name, folder, script, read, files=("top.v", "top.sdc")):
    """What `read` made of OpenSTA's output for `script`, which reads `files` in `folder` and the libraries."""
    texts = [script.replace(str(folder), "").replace(str(ROOT), ""), *((folder / file).read_text() for file in files)]
    key, book = hashlib.sha256(json.dumps(texts).encode()).hexdigest()[:16], _book(name)
    if os.environ.get("VLSI_TCT_RECORD"):
        output = run_sta(folder, f'puts "@version [sta::version]"\n{script}')
        assert "@version 3." in output and "Error" not in output, output
        book[key] = read(output)
        entries = (f'"{own}": {json.dumps(book[own], separators=(",", ":"))}' for own in sorted(book))
        (FOLDER / f"{name}.json").write_text("{\n" + ",\n".join(entries) + "\n}\n")
    if key not in book:
        pytest.fail(f"nothing is recorded for this design in {name}.json: see tests/support/recorded.py")
    return book[key]
