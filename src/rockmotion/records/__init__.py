"""Accelerograms and their descriptions, as the databases deliver them."""
