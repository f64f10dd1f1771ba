"""The proximal interior-point method. `loop` holds Algorithm 1, `proximal` Algorithm 2."""
