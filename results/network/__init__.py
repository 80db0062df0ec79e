"""Built, imported and checked networks."""
