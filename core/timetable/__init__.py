"""Assignment to a timetable."""
