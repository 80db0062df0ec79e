"""The Processing provider: layers to columns, a call to the worker, and columns back to layers."""
