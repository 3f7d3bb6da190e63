"""What has changed since a base, in the one encoding that agents, gateway and journal share."""
