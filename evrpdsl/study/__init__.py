"""Many runs at once: sweeps, comparisons, and their spread over cores or a cluster."""
