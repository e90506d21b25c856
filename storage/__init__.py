"""Settings, the database and the file store."""
