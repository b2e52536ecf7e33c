"""Liberty libraries."""
