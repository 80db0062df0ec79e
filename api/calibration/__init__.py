"""Fitting link costs to observed routes and counts."""
