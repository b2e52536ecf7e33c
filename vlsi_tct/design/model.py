"""The linked design."""

from __future__ import annotations

import functools

from vlsi_tct.design.columns import Columns
from vlsi_tct.design.names import Names

NO_VALUE = -1  # of a net or pin that is not constant


class LinkedDesign(Columns):
    """The columns of a flattened design, with the names of its objects."""

    @functools.cached_property
    def names(self) -> Names:
        return Names(self)
