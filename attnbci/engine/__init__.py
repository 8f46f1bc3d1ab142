"""The list of stages, and the inputs that feed it."""
