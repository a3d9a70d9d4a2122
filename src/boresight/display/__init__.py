"""Results as rows of text, for the terminal and for pages; and as flat CSV."""
