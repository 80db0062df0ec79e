"""Estimated demand and its report."""
