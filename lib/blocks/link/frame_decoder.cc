#include "blocks/link/frame_decoder.h"

namespace gr::thpofdma
{

frame_decoder::frame_decoder(const kernels::frame_format& format, std::size_t user)
    : d_format(format), d_sounder(format), d_equalizer(format, user), d_header(format),
      d_block_decoder(format.coded), d_header_bytes(header_size(format))
{
    d_report.user = user;
}

kernels::sample* frame_decoder::symbol(std::size_t index)
{
    const std::size_t head = d_format.head_symbols();
    return index < head ? &d_sounder.head()(index, 0, 0) : &d_equalizer.body()(index - head, 0, 0);
}

bool frame_decoder::decode_head()
{
    d_sounder.demodulate_header(d_soft);
    d_header_decoder.decode(d_soft, 0, d_header_bytes);
    if (!parse_header(d_header_bytes, d_format, d_header)) {
        return false;
    }
    d_header_encoder.encode(d_header_bytes, 0, d_format.header_coded_bits(), d_coded_header);
    d_report.frame = d_header.frame;
    d_snr = d_sounder.measure(d_coded_header, d_header.amplitude(d_format), d_report);
    return true;
}

const kernels::bytes& frame_decoder::decode_body()
{
    d_equalizer.run(d_header, d_report.noise_power);
    const std::vector<float>& soft = d_equalizer.soft_bits();
    d_block.clear();
    if (!soft.empty()) {
        d_block.resize(block_size(soft.size(), d_format.coded));
        d_block_decoder.decode(soft, kernels::block_seed(d_header.frame, d_report.user), d_block);
    }
    return d_block;
}

} // namespace gr::thpofdma
