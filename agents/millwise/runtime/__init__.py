"""The coordinator and the agents as processes, and what passes between them."""
