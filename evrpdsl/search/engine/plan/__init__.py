"""What ties routes together. `scoring`, `delays` and `coordination` are entry points."""
