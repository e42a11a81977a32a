#pragma once

#include "kernels/link/header.h"
#include "kernels/link/lattice.h"
#include "kernels/link/symbol_grid.h"

namespace thpofdma::kernels
{

/// One of a terminal's streams on a subcarrier.
struct own_stream {
    std::size_t slot;
    lattice points;
    sample* estimates; // receives one value for each data symbol
};

/// What the frame's head has told a terminal.
struct frame_context {
    const frame_format& format;
    const header& allocation;
    double noise_power;
    bool linear; // no slot of the plan is folded, so no interference has been subtracted
};

/// Learns a subcarrier's receive filter from the precoded pilots in `body`, applies it to the
/// data, and refines it on its own decisions as it goes.
///
/// A strong user's symbols arrive many periods of the fold from the origin, so a small error in
/// the filter is a large one in the symbol. Each symbol is filtered before it is learnt from, so
/// that the filter cannot fit the noise that it is judged on.
void filter_subcarrier(const frame_context& frame,
                       const symbol_grid& body,
                       std::size_t subcarrier,
                       const std::vector<own_stream>& streams);

} // namespace thpofdma::kernels
