"""How personas answer the world: scenes, the turns of a conversation, and what is recorded of it."""
