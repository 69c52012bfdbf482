"""From a file to a verified plan: the wiring of reading, back ends and verification."""
