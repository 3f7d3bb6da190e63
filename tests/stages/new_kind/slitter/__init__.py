"""Slitting lines, whose knives are set anew for each other width. Only the tests have this kind."""
