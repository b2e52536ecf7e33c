"""The hooks that orfs.mk gives OpenROAD-flow-scripts."""
