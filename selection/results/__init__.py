"""What a finished selection tells its user."""
