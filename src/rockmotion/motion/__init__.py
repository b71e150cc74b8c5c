"""Numerics on one accelerogram."""
