"""What runs on the host, beside the nodes."""
