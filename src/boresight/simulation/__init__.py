"""Simulated campaigns: the paper's scenario, and the ways in which the field departs from it."""
