"""Processing's own dialogs, made short and filled in."""
