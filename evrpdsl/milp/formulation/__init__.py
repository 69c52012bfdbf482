"""The compact model, one file for each concern."""
