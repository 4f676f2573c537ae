"""Adaptive control."""
