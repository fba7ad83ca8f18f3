"""The machine: threads, workers, memory and timings."""
