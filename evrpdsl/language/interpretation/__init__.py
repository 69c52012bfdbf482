"""Gives names their meaning: params, lets, scopes, resources and totals."""
