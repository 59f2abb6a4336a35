"""The personas: identity, memory, negotiation, and the script that stands in for a model."""
