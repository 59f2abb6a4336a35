"""Running a simulation: its setup, the year loop, and run, resume, replay and fork."""
