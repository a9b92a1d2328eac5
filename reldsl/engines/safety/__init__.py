"""Safety functions: rows by component and not by mode, and the rows of `sil`."""
