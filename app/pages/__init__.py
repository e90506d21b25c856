"""The pages: fixed files, whose scripts call the API with the user's key."""
