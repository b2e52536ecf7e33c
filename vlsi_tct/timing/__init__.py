"""Static timing analysis on a DAG of arrays."""
