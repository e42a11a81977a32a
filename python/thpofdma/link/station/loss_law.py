"""The MSE at which the packets of link version 2 are lost as often as a user allows."""

import math

# A packet of n bits is lost with probability about n A exp(-B / MSE). benchmarks/loss_law.py
# measures (A, B), by whether packets are coded, on folded 4-QAM and 16-QAM.
LAWS = {True: ((188, 8.95), (2.64, 10.5)), False: ((0.0166, 0.543), (0.0184, 0.652))}
USUAL_PACKET_BITS = 900


def mse_for(loss: float, coded: bool, packet_bits: float, qam_bits: float) -> float:
    """`qam_bits` is the mean over the user's slots. Larger QAMs lose about what 16-QAM does."""
    bits = packet_bits or USUAL_PACKET_BITS
    small, large = (slope / math.log(scale * bits / loss) for scale, slope in LAWS[coded])
    return small + (large - small) * min(qam_bits / 2 - 1, 1)
