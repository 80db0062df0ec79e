"""From a network to nodes and arcs: one file for each kind of node."""
