"""The Python around one compiled problem: its life, roll-back, reuse, the log, threads and memory limits."""
