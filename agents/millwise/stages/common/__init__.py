"""What all kinds of stage share: the problem, its prices and calendars, and the steps of solving it."""
