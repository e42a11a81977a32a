"""The MSE at which the packets of link version 2 are lost as often as a user allows."""

import math

# A packet of n bits is lost with probability about n A exp(-B / MSE). benchmarks/loss_law.py
# measures (A, B), by whether packets are coded, on folded 4-QAM and 16-QAM of one drop. Other
# channels differ by a few times in loss, which the outer loop makes good.
LAWS = {True: ((3870, 10.9), (4.99, 11.1)), False: ((0.0181, 0.558), (0.0196, 0.656))}
USUAL_PACKET_BITS = 900


def mse_for(loss: float, coded: bool, packet_bits: float, qam_bits: float) -> float:
    """`qam_bits` is the mean over the user's slots. Larger QAMs lose about what 16-QAM does."""
    bits = packet_bits or USUAL_PACKET_BITS
    small, large = (slope / math.log(scale * bits / loss) for scale, slope in LAWS[coded])
    return small + (large - small) * min(qam_bits / 2 - 1, 1)
