"""Kalman filtering."""
