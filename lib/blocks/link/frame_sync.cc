#include "blocks/link/frame_sync.h"

#include "blocks/link/arithmetic.h"
#include "blocks/link/messages.h"
#include "blocks/ports.h"
#include "blocks/restart.h"
#include "kernels/link/sync/frame_finder.h"

namespace gr::thpofdma
{
namespace
{

constexpr std::size_t patience = 64; // frames' worth of samples, before the first is found

class frame_sync_impl : public restartable<frame_sync>
{
public:
    explicit frame_sync_impl(const kernels::frame_format& format)
        : block("terminal", // as errors about its inputs call it
                streams<gr_complex>("n_rx", static_cast<int>(format.n_rx), kernels::max_antennas),
                symbol_stream(
                    static_cast<int>(format.n_carriers), "n_rx", static_cast<int>(format.n_rx))),
          d_format(format), d_finder(d_format, make_fourier(format.fft_len))
    {
        set_tag_propagation_policy(TPP_DONT);
        reserve_output(*this, 1, 1U << 19U);
        // GNU Radio sizes the input buffers from this. Longer ones wake the threads less often, and
        // add no delay while this block keeps up.
        set_relative_rate(1, 1U << 14U);
    }

    void forecast(int /*noutput_items*/, gr_vector_int& required) override
    {
        std::fill(required.begin(), required.end(), d_finder.is_starved() ? 1 : 0);
    }

    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        const auto available =
            static_cast<std::size_t>(*std::min_element(ninput_items.begin(), ninput_items.end()));
        auto* const out = static_cast<gr_complex*>(output_items[0]);
        std::size_t read = 0;
        // Waking the next block is dear, and it can do nothing until a head or a body is whole.
        bool due = d_written >= noutput_items;
        while (!due && (read < available || !d_finder.is_starved())) {
            const auto done = d_finder.step(input_items.data(), read, available - read,
                                            out + d_written * d_format.n_rx * d_format.n_carriers);
            if (done.frame) {
                d_may_warn = false;
                add_item_tag(0, nitems_written(0) + d_written, frame_key(),
                             pmt::cons(pmt::from_long(done.frame->start),
                                       pmt::from_double(done.frame->offset)));
            }
            read += done.read;
            d_written += done.wrote ? 1 : 0;
            due = done.ends_part || d_written == noutput_items;
        }
        warn_of_silence();
        // In this order, what has been read has also been passed on.
        produce(0, due ? std::exchange(d_written, 0) : 0);
        consume_each(static_cast<int>(read));
        return WORK_CALLED_PRODUCE;
    }

private:
    void start_afresh() override
    {
        d_finder.resume_search(); // the rest of the frame may be lost, and must not hide the next
        d_written = 0;
    }

    void warn_of_silence()
    {
        const std::size_t frame_len = d_format.frame_symbols() * d_format.symbol_len;
        if (nitems_read(0) > patience * frame_len && std::exchange(d_may_warn, false)) {
            d_logger->warn(
                "the terminal has found no frame yet. If the base station is sending, "
                "give both the same LinkSettings; the terminal has fft_len {} and cp_len "
                "{}. Then check the sample rate, the frequency and the gain.",
                d_format.fft_len, d_format.cp_len);
        }
    }

    const kernels::frame_format d_format;
    kernels::frame_finder d_finder;
    int d_written = 0; // and not yet produced
    bool d_may_warn = true;
};

} // namespace

frame_sync::sptr frame_sync::make(const kernels::frame_format& format)
{
    return gnuradio::make_block_sptr<frame_sync_impl>(format);
}

} // namespace gr::thpofdma
