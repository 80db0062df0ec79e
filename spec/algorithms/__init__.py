"""The declarations of the algorithms, by subject."""
