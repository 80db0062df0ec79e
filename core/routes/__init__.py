"""Listing routes, and choice among listed routes."""
