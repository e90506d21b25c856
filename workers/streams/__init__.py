"""Changes to streams: storing each with its incidents and alerts, and noticing silence."""
