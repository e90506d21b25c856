"""Questions other than "which model?": known failures, unusual days, and diagnostics."""
