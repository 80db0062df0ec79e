"""Algorithms that turn other formats into networks and demand."""
