"""From a decision to text, files, pages and charts."""
