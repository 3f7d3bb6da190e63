"""Simulates one stream of disturbances against a plant under several ways of reacting."""
