"""Methods that solve with a guessed active set: warm starts and polishing."""
