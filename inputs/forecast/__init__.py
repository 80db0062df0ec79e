"""What a forecast starts from."""
