"""Who becomes a persona."""
