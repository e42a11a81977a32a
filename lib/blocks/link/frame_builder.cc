#include "blocks/link/frame_builder.h"

#include "blocks/link/block_code.h"
#include "blocks/link/messages.h"
#include "blocks/plan_message.h"
#include "blocks/ports.h"

namespace gr::thpofdma
{
namespace
{

class frame_builder_impl : public frame_builder
{
public:
    frame_builder_impl(const link_settings& settings, kernels::frame_format format)
        : block("frame_builder",
                symbol_stream(settings.n_subcarriers, "n_tx", settings.n_tx),
                symbol_stream(static_cast<int>(format.n_carriers), "n_tx", settings.n_tx)),
          d_format(std::move(format)), d_writer(d_format), d_header(d_format)
    {
        set_relative_rate(d_format.frame_symbols(), d_format.data_symbols);
        set_tag_propagation_policy(TPP_DONT);
        reserve_output(*this, 1, 0);
    }

    void forecast(int /*noutput_items*/, gr_vector_int& required) override
    {
        // The closing silence must not wait for the next frame.
        required[0] = d_next + 1 == d_format.frame_symbols() ? 0 : 1;
    }

    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        const std::size_t in_size = d_format.n_tx * d_format.n_subcarriers;
        const std::size_t out_size = d_format.n_tx * d_format.n_carriers;
        const auto* in = static_cast<const gr_complex*>(input_items[0]);
        auto* out = static_cast<gr_complex*>(output_items[0]);
        int read = 0;
        int written = 0;
        for (; written < noutput_items; ++written, out += out_size) {
            if (d_next + 1 == d_format.frame_symbols()) {
                std::fill_n(out, out_size, gr_complex{});
            } else if (read == ninput_items[0]) {
                break;
            } else if (d_next >= d_format.lead_symbols()) {
                d_writer.data(d_next - d_format.lead_symbols(), in + in_size * read++, out);
            } else if (d_next > 0 || begin_frame(read, written)) {
                d_writer.lead(d_next, d_coded_header, out);
            } else {
                return WORK_DONE;
            }
            d_next = (d_next + 1) % d_format.frame_symbols();
        }
        consume_each(read);
        return written;
    }

private:
    bool begin_frame(int read, int written)
    {
        get_tags_in_window(d_tags, 0, read, read + 1, plan_key());
        if (!d_tags.empty()) {
            try {
                kernels::link_plan plan = read_link_plan(d_tags.back().value, d_format);
                d_writer.adopt(plan);
                d_header = std::move(plan.announcement);
            } catch (const std::invalid_argument& error) {
                d_logger->error("stopping: {}", error.what());
                return false;
            }
        }
        d_header.frame = d_frame++;
        write_header(d_header, d_format, d_header_bytes);
        d_encoder.encode(d_header_bytes, 0, d_format.header_coded_bits(), d_coded_header);
        add_item_tag(0, nitems_written(0) + written, d_length_key, d_length);
        return true;
    }

    kernels::frame_format d_format;
    kernels::frame_writer d_writer;
    kernels::header d_header;
    block_encoder d_encoder{true};
    kernels::bytes d_header_bytes;
    kernels::bytes d_coded_header;
    std::uint32_t d_frame = 0;
    std::size_t d_next = 0; // symbol of the frame
    std::vector<tag_t> d_tags;
    pmt::pmt_t d_length_key = pmt::intern("packet_len");
    pmt::pmt_t d_length =
        pmt::from_long(static_cast<long>(d_format.frame_symbols() * d_format.symbol_len));
};

} // namespace

frame_builder::sptr frame_builder::make(const link_settings& settings)
{
    return gnuradio::make_block_sptr<frame_builder_impl>(settings, format_of(settings));
}

} // namespace gr::thpofdma
