"""Real make, in a folder with a small design."""

import shutil
import subprocess

from cli_samples import LIBS, NESTED_TOP, SDC, STAGE, shell_environment, write_design

LIB_LIST = " ".join(lib.name for lib in LIBS)


class Make:
    def __init__(self, folder, makefile, variables=None):
        write_design(folder, STAGE + NESTED_TOP, "source more.sdc\n")
        (folder / "more.sdc").write_text(SDC)
        (folder / "Makefile").write_text(makefile)
        for lib in LIBS:
            shutil.copy(lib, folder)
        environment = shell_environment(folder) | (variables or {})
        self._options = {"cwd": folder, "env": environment, "timeout": 900, "text": True}
        self.output = ""

    def __call__(self, *words, fails=False):
        """Returns how often make ran vlsi-tct."""
        done = subprocess.run(["make", *words], stdout=subprocess.PIPE, stderr=subprocess.STDOUT, **self._options)
        self.output = done.stdout
        assert bool(done.returncode) == fails, done.stdout
        return done.stdout.count("| tee ")
