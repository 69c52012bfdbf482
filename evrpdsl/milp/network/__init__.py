"""The stops and legs that a plan may use, with the detours through stations spelled out."""
