"""SDC, run against the linked design, into plain records."""
