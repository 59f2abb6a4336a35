"""The graph network: what it is asked, how it learns, and how it is scored."""
