"""What a model is shown and may reply: situations, templates, schemas, and the client that sends them."""
