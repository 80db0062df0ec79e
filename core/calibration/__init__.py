"""Estimators of link costs."""
