"""The linked design: hierarchy, nets, and which cells may replace which."""
