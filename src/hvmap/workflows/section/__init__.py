"""hvmap section: a cut through finished maps."""
