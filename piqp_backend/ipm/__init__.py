"""The paper's method. `iteration` holds Algorithm 1, and `proximal` Algorithm 2."""
