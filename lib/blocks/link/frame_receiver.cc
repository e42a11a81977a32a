#include "blocks/link/frame_receiver.h"

#include "blocks/link/frame_decoder.h"
#include "blocks/link/messages.h"
#include "blocks/ports.h"

#include <mutex>

namespace gr::thpofdma
{
namespace
{

pmt::pmt_t with(const pmt::pmt_t& dictionary, const char* key, const pmt::pmt_t& value)
{
    return pmt::dict_add(dictionary, pmt::intern(key), value);
}

pmt::pmt_t with(const pmt::pmt_t& dictionary, const char* key, std::uint64_t value)
{
    return with(dictionary, key, pmt::from_long(static_cast<long>(value)));
}

class frame_receiver_impl : public frame_receiver
{
public:
    frame_receiver_impl(kernels::frame_format format, std::size_t user, std::size_t report_interval)
        : sync_block("frame_receiver",
                     symbol_stream(static_cast<int>(format.n_carriers),
                                   "n_rx",
                                   static_cast<int>(format.n_rx)),
                     no_streams()),
          d_format(std::move(format)), d_user(user), d_report_interval(report_interval),
          d_decoder(d_format, user), d_assembler(user)
    {
        for (const pmt::pmt_t& port :
             {d_packets_port, d_reports_port, d_stats_port, d_symbols_port}) {
            message_port_register_out(port);
        }
    }

    pmt::pmt_t statistics() const override
    {
        const std::scoped_lock lock(d_mutex);
        const state& now = d_published;
        pmt::pmt_t all = with(pmt::make_dict(), "user", d_user);
        all = with(all, "frames", now.frames);
        all = with(all, "bad_headers", now.bad_headers);
        all = with(all, "packets_ok", now.packets_ok);
        all = with(all, "packets_lost", now.packets_lost);
        if (now.frames > 0) {
            all = with(all, "frame", now.frame);
            all = with(all, "start", pmt::from_long(now.start));
            all = with(all, "streams", now.streams);
            all = with(all, "snr_db", pmt::from_double(10 * std::log10(now.snr)));
            all = with(all, "cfo", pmt::from_double(now.cfo));
            all = with(all, "clock_ppm", pmt::from_double(1e6 * now.clock));
        }
        return now.streams > 0 ? with(all, "mse", pmt::from_double(now.mse)) : all;
    }

    int work(int noutput_items,
             gr_vector_const_void_star& input_items,
             gr_vector_void_star& /*output_items*/) override
    {
        if (d_next == 0) {
            get_tags_in_window(d_tags, 0, 0, 1, frame_key());
        }
        const std::size_t head = d_format.head_symbols();
        const std::size_t end = d_next < head ? head : head + d_format.body_symbols();
        const std::size_t count = std::min<std::size_t>(noutput_items, end - d_next);
        std::copy_n(static_cast<const gr_complex*>(input_items[0]),
                    count * d_format.n_rx * d_format.n_carriers, d_decoder.symbol(d_next));
        d_next += count;
        if (d_next == head) {
            finish_head();
        } else if (d_next == end) {
            finish_frame();
            d_next = 0;
        }
        return static_cast<int>(count);
    }

private:
    struct state {
        std::uint64_t frames = 0, bad_headers = 0, packets_ok = 0, packets_lost = 0;
        std::uint64_t frame = 0, streams = 0;
        long start = 0;
        double snr = 0, cfo = 0, clock = 0, mse = 0;
    };

    // The report leaves before the body arrives, so that the next frame can already use it.
    void finish_head()
    {
        d_readable = d_decoder.decode_head();
        if (d_readable && d_state.frames % d_report_interval == 0) {
            write_report(d_decoder.report(), d_format, d_report);
            message_port_pub(
                d_reports_port,
                pmt::cons(pmt::PMT_NIL, pmt::init_u8vector(d_report.size(), d_report)));
        }
    }

    void finish_frame()
    {
        if (d_readable) {
            deliver(d_decoder.decode_body());
            record_frame();
        } else {
            ++d_state.bad_headers;
        }
        {
            const std::scoped_lock lock(d_mutex);
            d_published = d_state;
        }
        if (is_wanted(d_stats_port)) {
            message_port_pub(d_stats_port, statistics());
        }
    }

    void deliver(const kernels::bytes& block)
    {
        const auto label = [this] {
            return with(with(pmt::make_dict(), "user", d_user), "frame", d_decoder.report().frame);
        };
        kernels::packet_assembler::packet packet{};
        for (std::size_t position = 0; d_assembler.next(block, position, packet);) {
            message_port_pub(d_packets_port,
                             pmt::cons(with(label(), "sequence", packet.sequence),
                                       pmt::init_u8vector(packet.size, packet.payload)));
        }
        const std::vector<gr_complex>& symbols = d_decoder.equalizer().symbols();
        if (!symbols.empty() && is_wanted(d_symbols_port)) {
            message_port_pub(d_symbols_port,
                             pmt::cons(label(), pmt::init_c32vector(symbols.size(), symbols)));
        }
    }

    void record_frame()
    {
        const kernels::equalizer& equalizer = d_decoder.equalizer();
        ++d_state.frames;
        d_state.packets_ok = d_assembler.delivered();
        d_state.packets_lost = d_assembler.lost();
        d_state.frame = d_decoder.report().frame;
        d_state.streams = equalizer.n_streams();
        d_state.snr = d_decoder.snr();
        d_state.mse = equalizer.mse();
        d_state.clock = equalizer.tracker().clock_offset();
        d_state.cfo = equalizer.tracker().carrier_offset();
        for (const tag_t& tag : d_tags) {
            if (const pmt::pmt_t& found = tag.value; pmt::is_pair(found) &&
                                                     pmt::is_integer(pmt::car(found)) &&
                                                     pmt::is_real(pmt::cdr(found))) {
                d_state.start = pmt::to_long(pmt::car(found));
                d_state.cfo += pmt::to_double(pmt::cdr(found));
            }
        }
    }

    bool is_wanted(const pmt::pmt_t& port) { return !pmt::is_null(message_subscribers(port)); }

    pmt::pmt_t d_packets_port = pmt::intern("packets");
    pmt::pmt_t d_reports_port = pmt::intern("reports");
    pmt::pmt_t d_stats_port = pmt::intern("stats");
    pmt::pmt_t d_symbols_port = pmt::intern("symbols");
    kernels::frame_format d_format;
    std::size_t d_user;
    std::size_t d_report_interval;
    frame_decoder d_decoder;
    kernels::packet_assembler d_assembler;
    kernels::bytes d_report;
    std::vector<tag_t> d_tags;
    std::size_t d_next = 0; // symbol of the frame
    bool d_readable = false;
    state d_state;
    mutable std::mutex d_mutex; // guards the next
    state d_published;
};

} // namespace

frame_receiver::sptr
frame_receiver::make(const link_settings& settings, int user, int report_interval)
{
    kernels::frame_format format = format_of(settings);
    const std::size_t number = kernels::require_range("user", user, 0, format.n_users - 1);
    return gnuradio::make_block_sptr<frame_receiver_impl>(
        std::move(format), number,
        kernels::require_range("report_interval", report_interval, 1, 1000000));
}

} // namespace gr::thpofdma
