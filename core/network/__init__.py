"""A network as arrays, its graph, its costs and least-cost searches."""
