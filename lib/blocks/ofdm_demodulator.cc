#include <gnuradio/thpofdma/ofdm_demodulator.h>

#include "blocks/ports.h"
#include "blocks/restart.h"
#include "kernels/modem/carrier_map.h"

#include <gnuradio/fft/fft.h>

namespace gr::thpofdma
{
namespace
{

class ofdm_demodulator_impl : public restartable<ofdm_demodulator>
{
public:
    ofdm_demodulator_impl(int n_subcarriers, int n_antennas, int cp_len, kernels::carrier_map map)
        : sync_decimator("ofdm_demodulator",
                         streams<gr_complex>("n_antennas", n_antennas, kernels::max_antennas),
                         symbol_stream(n_subcarriers, "n_antennas", n_antennas),
                         1),
          d_map(std::move(map)),
          d_cp_len(kernels::require_range("cp_len", cp_len, 0, d_map.fft_len())),
          d_fft(static_cast<int>(d_map.fft_len()))
    {
        set_decimation(d_cp_len + d_map.fft_len());
        reserve_output(*this, 1, std::size_t{256} << 10U); // a flowgraph has one for each user
        set_tag_propagation_policy(TPP_DONT);
    }

    int work(int noutput_items,
             gr_vector_const_void_star& input_items,
             gr_vector_void_star& output_items) override
    {
        const std::size_t length = decimation();
        auto* out = static_cast<gr_complex*>(output_items[0]);
        for (std::size_t at = d_cp_len; at < noutput_items * length; at += length) {
            for (const void* antenna : input_items) {
                const gr_complex* body = static_cast<const gr_complex*>(antenna) + at;
                std::copy_n(body, d_map.fft_len(), d_fft.get_inbuf());
                d_fft.execute();
                d_map.from_bins(d_fft.get_outbuf(), out);
                out += d_map.n_subcarriers();
            }
        }
        get_tags_in_window(d_tags, 0, 0, noutput_items * length);
        for (tag_t& tag : d_tags) {
            tag.offset /= length;
            add_item_tag(0, tag);
        }
        return noutput_items;
    }

private:
    kernels::carrier_map d_map;
    std::size_t d_cp_len;
    fft::fft_complex_fwd d_fft;
    std::vector<tag_t> d_tags;
};

} // namespace

ofdm_demodulator::sptr ofdm_demodulator::make(
    int n_subcarriers, int n_antennas, int cp_len, int fft_len, const std::vector<int>& carriers)
{
    return gnuradio::make_block_sptr<ofdm_demodulator_impl>(
        n_subcarriers, n_antennas, cp_len, kernels::carrier_map(n_subcarriers, fft_len, carriers));
}

} // namespace gr::thpofdma
