"""Solutions outside the engine: how Python holds them, repairs them and turns them into tours."""
