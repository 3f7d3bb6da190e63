"""The best idling of a line whose order is settled."""
