"""What changes and closures do to a graph."""
