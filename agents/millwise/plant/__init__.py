"""Orders, events, plans and their cost. Imports nothing else of Millwise."""
