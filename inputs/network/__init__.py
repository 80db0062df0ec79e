"""The tables of a network: stations, lines, services, transfers and turns."""
