"""The few hot operations, behind the interface in `interface.py`."""
