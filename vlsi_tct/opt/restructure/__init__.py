"""Restructuring under the timer: buffers, pin swaps, clones and remapped cones, proposed as edits."""
