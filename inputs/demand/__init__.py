"""O-D tables and matrices."""
