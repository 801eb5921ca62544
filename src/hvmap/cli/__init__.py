"""Flags and printing only; one module per command."""
