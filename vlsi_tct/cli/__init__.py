"""The `vlsi-tct` command. Each subcommand is a module with `add_arguments(parser)` and `run(arguments)`.

Those modules import what is slow only inside `run`, so that `--help` answers at once.
"""

from __future__ import annotations

import argparse
import importlib
import sys
from collections.abc import Sequence

from vlsi_tct import __version__
from vlsi_tct.cli import process
from vlsi_tct.core.errors import InputError, InternalError

COMMANDS = {  # and their modules
    "optimize": "optimize",
    "report": "report",
    "compare": "compare",
    "sweep": "sweep",
    "equiv": "equiv",
    "makefile": "makefile",
    "compile": "compile",
    "solve": "solve",
    "export-instance": "export",
}
_EXIT_STATUS = (
    "Exit status: 0 when done, even if timing is missed; 1 when it is missed under --strict, nothing fits --max-cost, "
    "two netlists differ, or an instance is infeasible; 2 for bad input or usage, and then nothing is written; "
    "3 when equiv cannot decide; 70 for a fault of this program, and then nothing is written either."
)


def build_parser() -> argparse.ArgumentParser:
    summary = "Close timing on a gate-level netlist or a placed design, at the least area, leakage or power."
    parser = argparse.ArgumentParser(prog="vlsi-tct", description=summary, epilog=_EXIT_STATUS, allow_abbrev=False)
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, module_name in COMMANDS.items():
        module = importlib.import_module(f"{__name__}.{module_name}")
        about = (module.__doc__ or "").partition("\n")[0]
        command = commands.add_parser(name, help=about, description=about, allow_abbrev=False)
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status. Without `argv` this is the program, which owns and ends the process."""
    if argv is not None:
        return _run(argv)
    process.prepare()
    process.leave(_run(sys.argv[1:]))


def _run(argv: Sequence[str]) -> int:
    try:
        arguments = build_parser().parse_args(argv)
        status = int(arguments.run(arguments))
        process.tell("", sys.stdout, end="")  # an error in flushing must still be heard
        return status
    except InputError as error:
        message = str(error)
    except MemoryError:
        message = "out of memory"
    except BrokenPipeError:
        return process.CLOSED_PIPE
    except OSError as error:
        message = f"{error.filename}: {error.strerror}" if error.filename else error.strerror or str(error)
    except Exception as error:  # Python's own status would be 1, which says that timing is missed
        return _own_fault(error)
    process.tell(f"vlsi-tct: error: {message}", sys.stderr)
    return 2


def _own_fault(error: Exception) -> int:
    import traceback

    if not isinstance(error, InternalError):
        process.tell("".join(traceback.format_exception(error)), sys.stderr, end="")
    detail = error if isinstance(error, InternalError) else f"{type(error).__name__}: {error}"
    process.tell(f"vlsi-tct: internal error: {detail}", sys.stderr)
    process.tell("This is a fault of vlsi-tct, not of your files. Nothing was written.", sys.stderr)
    return process.OWN_FAULT
