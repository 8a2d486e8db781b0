"""A private Hawser installation in one folder, made of the real parts."""
