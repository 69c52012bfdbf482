"""The compiled part of the search. `evrpdsl.kernel.native` says what such code may do."""
