"""Small programs and files to start from."""
