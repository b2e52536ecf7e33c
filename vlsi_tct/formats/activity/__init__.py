"""SAIF and VCD files, as how often each signal switches."""
