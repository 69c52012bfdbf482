"""Indexed declarations: the one source of the solved model and of its listings."""
