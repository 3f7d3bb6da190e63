"""One stage's agent, and the messages that it exchanges."""
