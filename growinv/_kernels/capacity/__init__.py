"""Expansion and replacement of plant."""
