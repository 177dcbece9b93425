"""The network Dataset: its schema, its time axis, and the mapping of kernels over its series."""
