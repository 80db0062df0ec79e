"""Map styles, the route explorer and the engine setup."""
