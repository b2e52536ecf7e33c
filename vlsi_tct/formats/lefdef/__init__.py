"""LEF and DEF: the sizes and pins of cells, and a design's placement."""
