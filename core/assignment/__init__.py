"""Loading demand onto a graph at fixed costs."""
