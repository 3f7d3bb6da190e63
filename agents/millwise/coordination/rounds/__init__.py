"""Rounds of all agents, and the negotiation that is made of them."""
