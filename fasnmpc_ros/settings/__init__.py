"""Every parameter, declared once, and the files that set them."""
