"""The review app: pages rendered on the server, and served on the loopback interface alone."""
