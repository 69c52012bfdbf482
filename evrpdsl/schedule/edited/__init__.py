"""Reads plans by id, as people, other tools and earlier runs wrote them, and checks them."""
