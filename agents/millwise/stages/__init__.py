"""The kinds of stage, one folder each, and what they share. No stage imports another."""
