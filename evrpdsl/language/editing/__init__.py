"""What editors need: a language server over the compiler's own tables, and a lexer."""
