"""The compiled netlist that moves work on: its arrays, its timing, and the price and commit of a move."""
