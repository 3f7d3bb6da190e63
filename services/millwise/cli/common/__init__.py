"""Options and output that several groups of commands share."""
