"""What the pages and the API for instances share."""
