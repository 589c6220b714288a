"""The errors that textbook schemes make, and reading a wrong term beside them."""
