"""The compiled entry points, and the course of a solve: which method runs, and what follows its failure."""
