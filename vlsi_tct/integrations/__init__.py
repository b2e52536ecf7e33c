"""What flows include: fragments for make and OpenROAD-flow-scripts."""
