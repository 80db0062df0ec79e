"""Route sets and their coverage."""
