"""Turn a decision into text, files, pages and charts."""
