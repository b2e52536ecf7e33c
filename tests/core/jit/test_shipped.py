"""A wheel's kernels are used where they fit, and only there."""

import os
import subprocess
import sys
import sysconfig

import pytest
from arithmetic import multiplier
from cli_samples import LIBS, ROOT

from vlsi_tct.core.jit import shipped

X86 = "x86_64-unknown-linux-gnu"


def test_a_processor_that_lacks_any_feature_gets_none_of_them(monkeypatch, tmp_path):
    monkeypatch.setattr(shipped, "FOLDER", tmp_path)
    features = [f"+{name}" for name in shipped._X86_64_V3.split()]
    (served,) = shipped.processors_served((X86, "znver4", ",".join([*features, "+avx512f"])))
    assert served[1] == "x86-64-v3" and "avx512" not in served[2]
    for lacking in features:
        own = [feature.replace("+", "-") if feature == lacking else feature for feature in features]
        assert shipped.processors_served((X86, "any", ",".join(own))) == []


@pytest.mark.slow
def test_an_installed_wheel_compiles_only_what_does_not_fit(tmp_path):
    build = [sys.executable, ROOT / "tools/build_wheel.py", tmp_path, "--job", "the proof", "--no-build-isolation"]
    subprocess.run(build, check=True)
    (wheel,) = tmp_path.glob("*.whl")
    assert wheel.stem.endswith(sysconfig.get_platform().replace("-", "_"))
    site = tmp_path / "site"
    subprocess.run(
        [sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--no-compile", "-t", site, wheel], check=True
    )
    for style in ("nand", "mux"):
        (tmp_path / f"{style}.v").write_text(multiplier(4, style).verilog())

    def compiled(cache, **variables):
        environment = {**os.environ, "PYTHONPATH": str(site), "NUMBA_CACHE_DIR": cache, **variables}
        command = [sys.executable, "-m", "vlsi_tct", "equiv", "nand.v", "mux.v", "--lib", LIBS[0]]
        subprocess.run(command, cwd=tmp_path, env=environment, check=True)
        return len(list((tmp_path / cache).rglob("*.kernel")))

    assert compiled("fitting") == 0
    assert compiled("other settings", NUMBA_BOUNDSCHECK="1") == len(list(site.rglob("*.kernel"))) > 0
