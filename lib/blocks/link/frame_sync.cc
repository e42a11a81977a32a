#include "blocks/link/frame_sync.h"

#include "blocks/link/frame_aligner.h"
#include "blocks/link/messages.h"
#include "blocks/ports.h"

#include <volk/volk.h>

namespace gr::thpofdma
{
namespace
{

class frame_sync_impl : public frame_sync
{
public:
    frame_sync_impl(const io_signature::sptr& antennas, kernels::frame_format format)
        : block("frame_sync", antennas, antennas), d_format(std::move(format)), d_search(d_format),
          d_aligner(d_format), d_length(static_cast<std::int64_t>(d_format.symbol_len)),
          d_overlap(d_length * static_cast<std::int64_t>(preamble + d_format.sounding_symbols)),
          d_window(d_format.n_rx, 4 * d_search.reach()), d_ramp(d_format.symbol_len),
          d_rotation(d_format.symbol_len)
    {
        set_output_multiple(static_cast<int>(d_length));
        set_tag_propagation_policy(TPP_DONT);
        reserve_output(*this, d_format.symbol_len, 0);
    }

    void forecast(int /*noutput_items*/, gr_vector_int& required) override
    {
        std::fill(required.begin(), required.end(), can_proceed() ? 0 : 1);
    }

    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        const auto available =
            static_cast<std::size_t>(*std::min_element(ninput_items.begin(), ninput_items.end()));
        std::size_t read = 0;
        int written = 0;
        while (written < noutput_items) {
            if (!can_proceed()) {
                if (read == available) {
                    break;
                }
                const std::size_t wanted = std::min(available - read, needed());
                read += d_window.append(input_items.data(), read, wanted, d_position - d_overlap);
            } else if (d_symbols_left == 0) {
                search(written);
            } else {
                write_symbol(output_items, written);
                written += static_cast<int>(d_length);
            }
        }
        // In this order, what has been read has also been written.
        for (std::size_t port = 0; port < output_items.size(); ++port) {
            produce(static_cast<int>(port), written);
        }
        consume_each(static_cast<int>(read));
        return WORK_CALLED_PRODUCE;
    }

private:
    static constexpr std::size_t preamble = kernels::frame_format::preamble_signs.size();

    /// Samples that the next step lacks.
    std::size_t needed() const
    {
        const auto reach =
            d_symbols_left > 0 ? d_length : static_cast<std::int64_t>(d_search.reach());
        return static_cast<std::size_t>(
            std::max<std::int64_t>(d_position + reach - d_window.end(), 0));
    }

    bool can_proceed() const { return needed() == 0; }

    void search(int written)
    {
        const auto rough = d_search.step(d_window, d_position);
        if (!rough) {
            return;
        }
        const auto [start, turn] = d_aligner.refine(d_window, *rough);
        d_position = start + d_length * static_cast<std::int64_t>(preamble);
        d_symbols_left = d_format.head_symbols() + d_format.body_symbols();
        fill_ramp(d_ramp, turn / static_cast<double>(d_length));
        d_phasor = 1;
        d_advance = std::polar(1.0, -turn);
        const double spacings = turn / (2 * M_PI) * static_cast<double>(d_format.fft_len) /
                                static_cast<double>(d_length);
        add_item_tag(0, nitems_written(0) + written, frame_key(),
                     pmt::cons(pmt::from_long(start), pmt::from_double(spacings)));
    }

    void write_symbol(gr_vector_void_star& outputs, int at)
    {
        const gr_complex phasor(d_phasor);
        std::transform(d_ramp.begin(), d_ramp.end(), d_rotation.begin(),
                       [phasor](gr_complex step) { return step * phasor; });
        for (std::size_t r = 0; r < outputs.size(); ++r) {
            volk_32fc_x2_multiply_32fc_u(static_cast<gr_complex*>(outputs[r]) + at,
                                         d_window.at(r, d_position), d_rotation.data(),
                                         d_format.symbol_len);
        }
        d_phasor *= d_advance;
        d_position += d_length;
        if (--d_symbols_left == 0) {
            // Lost samples bring the next frame early, and a start found late must not hide it.
            d_position -= d_overlap;
        }
    }

    kernels::frame_format d_format;
    kernels::preamble_search d_search;
    frame_aligner d_aligner;
    std::int64_t d_length;  // of a symbol
    std::int64_t d_overlap; // samples at a frame's end that are searched again
    kernels::sample_window d_window;
    std::int64_t d_position = 0;
    std::size_t d_symbols_left = 0; // 0 while searching
    std::vector<gr_complex> d_ramp;
    std::vector<gr_complex> d_rotation;
    gr_complexd d_phasor;
    gr_complexd d_advance;
};

} // namespace

frame_sync::sptr frame_sync::make(const link_settings& settings)
{
    kernels::frame_format format = format_of(settings);
    return gnuradio::make_block_sptr<frame_sync_impl>(
        streams<gr_complex>("n_rx", settings.n_rx, kernels::max_antennas), std::move(format));
}

} // namespace gr::thpofdma
