"""The herd simulator."""
