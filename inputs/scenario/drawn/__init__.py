"""Drawn lines and stations, as edits of the tables."""
