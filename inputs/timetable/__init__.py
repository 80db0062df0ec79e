"""A timetable's calls, and demand by the clock."""
