"""Capacities, delays, classes and modes."""
