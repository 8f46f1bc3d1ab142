"""A subscriber for experiments, at the far end of the socket."""
