"""The loading rules that `spec.loadings` declares."""
