"""What every node decides, with no I/O. Runs on MicroPython and CPython. Private to schurwatch."""
