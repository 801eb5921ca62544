"""hvmap model: the response of one layered profile."""
