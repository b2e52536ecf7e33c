"""The arrays of the restructuring engine, by how long they live and who may write them. Start at `engine`."""
