#pragma once

#include "blocks/link/block_code.h"
#include "kernels/link/equalizer.h"
#include "kernels/link/packets.h"
#include "kernels/link/sounder.h"

namespace gr::thpofdma
{

/// Everything that a terminal works out from a frame's symbols.
class frame_decoder
{
public:
    /// `format` must outlive the decoder.
    frame_decoder(const kernels::frame_format& format, std::size_t user);

    /// Where symbol `index` of the head and body goes, (N_R, carriers).
    kernels::sample* symbol(std::size_t index);

    /// Reads the header and measures the channel. False if the header is damaged.
    bool decode_head();

    /// Returns the user's block, which is empty if the frame has nothing for it.
    const kernels::bytes& decode_body();

    const kernels::report& report() const { return d_report; }
    const kernels::equalizer& equalizer() const { return d_equalizer; }
    double snr() const { return d_snr; }

private:
    const kernels::frame_format& d_format;
    kernels::sounder d_sounder;
    kernels::equalizer d_equalizer;
    kernels::header d_header;
    kernels::report d_report;
    block_decoder d_header_decoder{true};
    block_encoder d_header_encoder{true};
    block_decoder d_block_decoder;
    std::vector<float> d_soft;
    kernels::bytes d_header_bytes;
    kernels::bytes d_coded_header;
    kernels::bytes d_block;
    double d_snr = 0;
};

} // namespace gr::thpofdma
