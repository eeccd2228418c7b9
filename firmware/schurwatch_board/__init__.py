"""A node's I/O on a MicroPython board: samples, Wi-Fi, MQTT, time and flash."""
