"""Reports as one self-contained web page: no script, and nothing loaded from elsewhere."""
