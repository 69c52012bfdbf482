"""What all stages share: the lowered problem, its expressions, and plans."""
