"""Building a network from drawn lines, and checking one."""
