"""The plant's state, an agent's behaviour and the rounds, over any transport. No Ray, no gRPC."""
