"""Files in and out: one module a format, and the text handling that they share."""
