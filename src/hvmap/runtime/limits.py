"""Limits that turn a slip of the keyboard, or a damaged file, into a message instead of a full memory."""

MAX_CELLS = 400_000_000
