"""Who is in range, and how people move."""
