"""Serve the commands as a local web page. The server only passes text along; worker processes do the solving."""
