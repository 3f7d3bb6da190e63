"""A re-entrant cold mill with its batch annealing furnaces."""
