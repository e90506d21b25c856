"""The families by name, and the named candidates and presets."""
