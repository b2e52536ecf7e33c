"""Build a wheel that carries the compiled kernels for this platform. See vlsi_tct/core/jit/shipped.py."""

from __future__ import annotations

import argparse
import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

from numba.core.registry import cpu_target

from vlsi_tct.cli.compiling.jobs import JOBS
from vlsi_tct.cli.compiling.processes import run_jobs
from vlsi_tct.core.cores import available_cores
from vlsi_tct.core.jit import shipped

ROOT = Path(__file__).resolve().parent.parent
PACKAGES = ("vlsi_tct", "librelane_plugin_vlsi_tct")


def copy_source(folder: Path) -> None:
    for package in PACKAGES:
        shutil.copytree(ROOT / package, folder / package, ignore=shutil.ignore_patterns("__pycache__", "*.kernel"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, folder)


def add_kernels(source: Path, cache: Path, jobs: list[str]) -> None:
    """They are compiled from the very source that is packed, with Numba's default settings."""
    processor = shipped.portable(cpu_target.target_context.codegen().magic_tuple())
    if processor is None:
        raise SystemExit("this processor lacks features that the wheel's kernels use, and the build runs them")
    environment = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    environment |= {"NUMBA_CPU_NAME": processor[1], "NUMBA_CPU_FEATURES": processor[2], "NUMBA_CACHE_DIR": str(cache)}
    environment |= {"PYTHONPATH": str(source), "PYTHONDONTWRITEBYTECODE": "1"}
    run_jobs(jobs, available_cores(), lambda job: print(f"Ready: {job}", flush=True), environment)
    (folder := source / "vlsi_tct/core/jit" / shipped.FOLDER.name).mkdir(exist_ok=True)
    for kernel in cache.glob("vlsi-tct/*.kernel"):
        shutil.copy(kernel, folder)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False, epilog="Other flags go to `pip wheel`.")
    parser.add_argument("folder", type=Path, help="where the wheel goes")
    parser.add_argument("--job", action="append", choices=JOBS, help="carry only the kernels of this job")
    arguments, for_pip = parser.parse_known_args()
    platform = sysconfig.get_platform().replace("-", "_").replace(".", "_")
    with tempfile.TemporaryDirectory(prefix="vlsi-tct-") as scratch:
        copy_source(source := Path(scratch, "source"))
        add_kernels(source, Path(scratch, "cache"), arguments.job or list(JOBS))
        command = [sys.executable, "-m", "pip", "wheel", "-q", "--no-deps", "-w", arguments.folder, *for_pip, source]
        subprocess.run([*command, f"--config-settings=--build-option=--plat-name={platform}"], check=True)
    print(*arguments.folder.glob(f"vlsi_tct-*-{platform}.whl"))


if __name__ == "__main__":
    main()
