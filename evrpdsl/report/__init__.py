"""Plans as people read them: on a terminal, as a page, as a stop list and on a map."""
