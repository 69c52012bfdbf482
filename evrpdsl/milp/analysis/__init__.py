"""What can be told about a problem's expressions before a model is built."""
