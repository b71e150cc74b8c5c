"""Choosing a set of records for a zone. Arrays in, indices out."""
