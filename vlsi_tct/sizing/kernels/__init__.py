"""The compiled parts of sizing. `layout.py` explains their arrays."""
