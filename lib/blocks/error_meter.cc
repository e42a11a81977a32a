#include <gnuradio/thpofdma/error_meter.h>

#include "blocks/input_end.h"
#include "blocks/plan_message.h"
#include "blocks/ports.h"
#include "blocks/restart.h"
#include "kernels/modem/error_count.h"
#include "kernels/modem/folded_distance.h"
#include "kernels/modem/qam.h"

#include <array>
#include <mutex>

namespace gr::thpofdma
{
namespace
{

enum port : std::uint8_t { sent_bytes, received_bytes, soft_symbols };

// Empty unless the tag lists valid sizes.
std::vector<std::int32_t> read_sizes(const pmt::pmt_t& tag)
{
    auto sizes =
        pmt::is_s32vector(tag) ? pmt::s32vector_elements(tag) : std::vector<std::int32_t>{};
    if (!std::all_of(sizes.begin(), sizes.end(), kernels::is_qam_size)) {
        sizes.clear();
    }
    return sizes;
}

class error_meter_impl : public restartable<error_meter>
{
public:
    error_meter_impl()
        : block("error_meter", io_signature::makev(3, 3, {1, 1, sizeof(gr_complex)}), no_streams())
    {
    }

    std::uint64_t symbols() const override { return totals().symbols; }
    std::uint64_t bits() const override { return totals().bits; }
    std::uint64_t bit_errors() const override { return totals().bit_errors; }

    double ber() const override
    {
        const auto now = totals();
        return mean(static_cast<double>(now.bit_errors), now.bits);
    }

    double mse() const override
    {
        const auto now = totals();
        return mean(now.squared_error, now.symbols);
    }

    void reset() override
    {
        const std::scoped_lock lock(d_mutex);
        d_totals = {};
    }

    void forecast(int /*noutput_items*/, gr_vector_int& required) override
    {
        required[sent_bytes] = source_is_done(*this, sent_bytes) ? 0 : d_bytes_needed;
        required[received_bytes] = d_bytes_needed;
        required[soft_symbols] = 1;
    }

    int general_work(int /*noutput_items*/,
                     gr_vector_int& available,
                     gr_vector_const_void_star& inputs,
                     gr_vector_void_star& /*outputs*/) override
    {
        if (available[sent_bytes] < d_bytes_needed &&
            has_ended(*this, sent_bytes, available[sent_bytes])) {
            // The rest is padding. Ending now would cut off the other users' streams.
            consume(received_bytes, available[received_bytes]);
            consume(soft_symbols, available[soft_symbols]);
            return 0;
        }
        const std::size_t count =
            follow_sizes(std::min<std::size_t>(available[soft_symbols], d_sent_points.size()));
        if (d_sizes.empty()) {
            d_logger->error("stopping: the soft symbols have no valid \"qam\" tag; connect them "
                            "straight from an MT receiver");
            return WORK_DONE;
        }
        const std::size_t bytes = std::min(available[sent_bytes], available[received_bytes]);
        const auto reader = [&](port input) {
            return kernels::bit_reader(static_cast<const std::uint8_t*>(inputs[input]), bytes,
                                       d_bits_used);
        };
        auto sent = reader(sent_bytes);
        auto received = reader(received_bytes);
        const auto* soft = static_cast<const gr_complex*>(inputs[soft_symbols]);
        const auto bytes_needed = [&] {
            return (sent.position() + kernels::qam_bits(d_sizes[d_stream]) + 7) / 8;
        };

        const std::scoped_lock lock(d_mutex);
        const std::size_t first_stream = d_stream;
        std::size_t counted = 0;
        for (; counted < count && bytes_needed() <= bytes; ++counted) {
            d_sent_points[counted] = d_totals.add_label(sent, received, d_sizes[d_stream]);
            d_stream = d_stream + 1 < d_sizes.size() ? d_stream + 1 : 0;
        }
        d_totals.squared_error = d_distance.add_to(d_totals.squared_error, soft,
                                                   d_sent_points.data(), counted, first_stream);
        // The last byte read stays unconsumed: GNU Radio ends a sink as soon as a finished input
        // is empty, whatever its forecast.
        const std::size_t finished = (std::max<std::size_t>(sent.position(), 1) - 1) / 8;
        const std::size_t needed = counted < count ? bytes_needed() : sent.position() / 8 + 1;
        d_bytes_needed = static_cast<int>(needed - finished);
        d_bits_used = sent.position() - 8 * finished;
        consume(sent_bytes, static_cast<int>(finished));
        consume(received_bytes, static_cast<int>(finished));
        consume(soft_symbols, static_cast<int>(counted));
        return static_cast<int>(counted);
    }

private:
    void start_afresh() override
    {
        d_stream = 0;
        d_bits_used = 0;
        d_bytes_needed = 1;
    }

    static double mean(double sum, std::uint64_t count)
    {
        return count > 0 ? sum / static_cast<double>(count) : 0.0;
    }

    kernels::error_count totals() const
    {
        const std::scoped_lock lock(d_mutex);
        return d_totals;
    }

    // Returns how many of the next soft symbols follow d_sizes.
    std::size_t follow_sizes(std::size_t count)
    {
        get_tags_in_window(d_tags, soft_symbols, 0, count, qam_key());
        const auto [opening, length] = first_span(d_tags, nitems_read(soft_symbols), count);
        if (opening) {
            d_sizes = read_sizes(*opening);
            d_distance = kernels::folded_distance(d_sizes);
            d_stream = 0;
        }
        return length;
    }

    std::vector<tag_t> d_tags;
    std::vector<std::int32_t> d_sizes;
    kernels::folded_distance d_distance{d_sizes};
    std::array<gr_complex, 8192> d_sent_points;
    std::size_t d_stream = 0;
    std::size_t d_bits_used = 0; // of the first unconsumed byte
    int d_bytes_needed = 1;
    mutable std::mutex d_mutex;
    kernels::error_count d_totals;
};

} // namespace

error_meter::sptr error_meter::make() { return gnuradio::make_block_sptr<error_meter_impl>(); }

} // namespace gr::thpofdma
