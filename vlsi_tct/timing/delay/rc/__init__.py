"""The rc delay model: resistive wires, the effective capacitance and waveform slews. See docs/delay.md."""
