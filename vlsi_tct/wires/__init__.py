"""The wires of a design: from a wire load model, from SPEF, or estimated from positions."""
