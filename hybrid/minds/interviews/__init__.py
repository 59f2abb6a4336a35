"""Questions put to personas after a run: interviews and surveys."""
