"""What simulations and jobs both run: messages, the two arms and their statistics."""
