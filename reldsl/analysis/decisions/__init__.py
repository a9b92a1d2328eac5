"""Requirements, searches and sensitivities, which all ask for variants of one analysis."""
