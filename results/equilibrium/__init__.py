"""What congestion adds to an assignment's outputs."""
