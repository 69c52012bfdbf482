"""Lays a problem out for the engine: its jobs, bounds, weights and working memory."""
