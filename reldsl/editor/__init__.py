"""Help while a script is written, for the notebook and for the language server."""
