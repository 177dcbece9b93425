"""SINEX solutions of overlapping networks as one aligned network Dataset."""
