"""The configuration variables that all the steps have."""

from typing import Literal, Optional

from librelane.config import Variable

COMMON_VARIABLES = [
    Variable("VLSI_TCT_OBJECTIVE", Literal["area", "leakage", "power"], "The cost to lower.", default="area"),
    Variable("VLSI_TCT_FLAGS", Optional[list[str]], "Further words for `vlsi-tct optimize`."),  # noqa: UP045
]
