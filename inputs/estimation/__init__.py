"""The counts from which demand is estimated."""
