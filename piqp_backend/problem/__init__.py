"""The canonical form: reading, checking and updating the user's data."""
