"""The streams of a deployment, their incidents, and replays."""
