#pragma once

#include "kernels/link/format/header.h"

namespace thpofdma::kernels
{

/// A plan, and the levels that the scheduler chose to go with it.
struct link_plan {
    plan data;
    header announcement;
    std::vector<sample> pilots; // (N, N_T, S): each slot's beam, before its owner's pilot gain
    float tracking;             // amplitude of the body's tracking pilots on each antenna
};

/// Writes a frame's symbols, each (N_T, carriers).
class frame_writer
{
public:
    /// `format` must outlive the writer.
    explicit frame_writer(const frame_format& format);

    void adopt(const link_plan& plan);

    /// Symbol `index` of the preamble and the head.
    void head(std::size_t index, const bytes& coded_header, sample* out) const;

    /// Symbol `index` of the body, as a pilot.
    void pilot(std::size_t index, sample* out) const;

    /// Only the tracking carriers of symbol `index` of the body.
    void track(std::size_t index, sample* out) const;

private:
    void sound(std::size_t symbol, float amplitude, sample* out) const;

    const frame_format& d_format;
    float d_amplitude = 0;
    float d_tracking = 0;
    std::vector<sample> d_pilots; // (N_T symbols, N_T, N)
};

} // namespace thpofdma::kernels
