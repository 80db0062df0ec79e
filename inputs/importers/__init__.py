"""The tables of outside formats that need the same checks as any other input."""
