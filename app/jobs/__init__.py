"""Long requests that the workers answer, while their senders poll."""
