"""A test that needs an outside program says so with `@pytest.mark.needs("sta")`."""

import os
import shutil

import pytest


def pytest_runtest_setup(item):
    for marker in item.iter_markers("needs"):
        for program in marker.args:
            if shutil.which(program) is None:
                (pytest.fail if os.environ.get("VLSI_TCT_NO_SKIPS") else pytest.skip)(f"{program} is not installed")
