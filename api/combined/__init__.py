"""The combined model of destination, mode and route choice."""
