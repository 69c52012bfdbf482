"""Private. The exact back end."""
