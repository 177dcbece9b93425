"""Dataset in, Dataset out: edits of the series and their steps."""
