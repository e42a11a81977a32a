"""The MSE at which the packets of link version 2 are lost as often as a user allows."""

import math

# A packet of n bits is lost with probability about n A exp(-B / MSE). benchmarks/loss_law.py
# measures (A, B), by whether packets are coded, on folded 4-QAM and 16-QAM.
LAWS = {True: ((19.0, 7.93), (19.0, 12.2)), False: ((0.09, 0.65), (0.09, 1.0))}
USUAL_PACKET_BITS = 900
UNEVEN = 0.86  # the law is for one steady MSE on every stream, which a real link never has


def mse_for(loss: float, coded: bool, packet_bits: float, qam_bits: float) -> float:
    """`qam_bits` is the mean over the user's slots. Larger QAMs lose about what 16-QAM does."""
    bits = packet_bits or USUAL_PACKET_BITS
    small, large = (slope / math.log(scale * bits / loss) for scale, slope in LAWS[coded])
    return UNEVEN * (small + (large - small) * min(qam_bits / 2 - 1, 1))
