"""What a calibration fits, and to what."""
