"""Files that dmmsb writes and reads back: saved models and checkpoints. None holds a pickle."""
