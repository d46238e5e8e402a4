"""`Transmit`, and the passes that turn it into encoder, window and decoder."""
