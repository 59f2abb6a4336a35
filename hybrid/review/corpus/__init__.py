"""The dialogue of runs, as a reader meets it: entries to search and sample, and lives."""
