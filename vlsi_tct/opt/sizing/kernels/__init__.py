"""The compiled parts of sizing. `arrays.py` explains their arrays."""
