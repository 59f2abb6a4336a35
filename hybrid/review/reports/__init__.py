"""Reports of runs, studies and networks: one page each, with its plots and tables as files."""
