"""Congested equilibria and the combined model."""
