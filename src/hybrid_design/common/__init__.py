"""What every other part uses: array types, checks of arguments, and the wording of messages."""
