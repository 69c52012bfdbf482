"""From the text of a spec to syntax trees."""
