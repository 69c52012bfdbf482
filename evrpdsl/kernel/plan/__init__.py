"""Parts a problem into what each route answers for, and a graph of all that spans routes."""
