"""The test laboratory: runs the real programs, and plays their peers."""
