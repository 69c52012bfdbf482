"""The threads that run the engine, and their budget of time or iterations."""
