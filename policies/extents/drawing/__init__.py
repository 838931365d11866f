"""Where things go in the pictures. Places are percentages, so that text keeps its size."""
