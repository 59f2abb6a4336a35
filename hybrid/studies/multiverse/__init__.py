"""Every claim across the model's structures and plausible values. See docs/studies.md."""
