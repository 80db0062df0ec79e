"""Forecast riders, and how far to trust them."""
