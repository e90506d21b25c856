"""What every layer needs: errors, validation, atomic writes, the environment and logs."""
