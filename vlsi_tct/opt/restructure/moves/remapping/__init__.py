"""Remapping and resubstitution: the cone behind a root is built again, from the forms of its function."""
