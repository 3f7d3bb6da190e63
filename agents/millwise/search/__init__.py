"""Budgets, random numbers, moves and exact solvers. Knows nothing of metal."""
