"""The metaheuristics, and the stages that they are made of."""
