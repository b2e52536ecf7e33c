"""Hold repair: the cheapest padding of the short paths that leaves the long ones in time.

A round lists the changes that could be made to the timed design (`changes.py`), and what each would do to the delay of
every arc in every scene (`effects.py`). A linear program over paths picks among them (`program.py`), and the design is
edited (`edits.py`). `opt/passes/hold.py` times the result exactly, and repeats.
"""
