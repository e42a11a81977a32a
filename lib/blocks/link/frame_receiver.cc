#include "blocks/link/frame_receiver.h"

#include "blocks/link/arithmetic.h"
#include "blocks/link/messages.h"
#include "blocks/plan_message.h"
#include "blocks/ports.h"
#include "blocks/restart.h"
#include "kernels/link/receive/frame_decoder.h"

#include <mutex>
#include <utility>

namespace gr::thpofdma
{
namespace
{

constexpr std::uint64_t patience = 16; // frames that fail in a row

class frame_receiver_impl : public restartable<frame_receiver>
{
public:
    frame_receiver_impl(const kernels::frame_format& format,
                        std::size_t user,
                        std::size_t report_interval,
                        std::shared_ptr<kernels::byte_queue> stream)
        : sync_block("frame_receiver",
                     symbol_stream(static_cast<int>(format.n_carriers),
                                   "n_rx",
                                   static_cast<int>(format.n_rx)),
                     no_streams()),
          d_format(format), d_user(user), d_report_interval(report_interval),
          d_packets(kernels::make_packet_receiver(
              user, format.version.report->acknowledges, std::move(stream))),
          d_decoder(d_format, user, make_viterbi(), d_packets)
    {
        for (const pmt::pmt_t& port :
             {d_packets_port, d_reports_port, d_stats_port, d_symbols_port}) {
            message_port_register_out(port);
        }
    }

    pmt::pmt_t statistics() const override
    {
        const std::scoped_lock lock(d_mutex);
        const kernels::frame_decoder::statistics& now = d_published;
        pmt::pmt_t all = with(pmt::make_dict(), "user", d_user);
        all = with(all, "frames", now.frames);
        all = with(all, "bad_headers", now.bad_headers);
        all = with(all, "blocks_ok", now.blocks_ok);
        all = with(all, "blocks_failed", now.packets.blocks_failed);
        all = with(all, "packets_ok", now.packets.packets_ok);
        all = with(all, "packets_lost", now.packets.packets_lost);
        all = with(all, "packet_progress", now.packets.packet_progress);
        if (now.frames > 0) {
            all = with(all, "frame", now.frame);
            all = with(all, "start", pmt::car(d_published_tag));
            all = with(all, "streams", now.streams);
            all = with(all, "snr_db", pmt::from_double(10 * std::log10(now.snr)));
            all = with(
                all, "cfo",
                pmt::from_double(now.carrier_offset + pmt::to_double(pmt::cdr(d_published_tag))));
            all = with(all, "clock_ppm", pmt::from_double(1e6 * now.clock_offset));
        }
        return now.streams > 0 ? with(all, "mse", pmt::from_double(now.mse)) : all;
    }

    std::vector<kernels::bytes> give_up() override
    {
        std::vector<kernels::bytes> payloads;
        for (auto& each : d_packets->give_up()) {
            payloads.push_back(std::move(each.payload));
        }
        const std::scoped_lock lock(d_mutex);
        d_published.packets = d_packets->count();
        return payloads;
    }

    int work(int noutput_items,
             gr_vector_const_void_star& input_items,
             gr_vector_void_star& /*output_items*/) override
    {
        using event = kernels::frame_decoder::event;
        get_tags_in_window(d_tags, 0, 0, noutput_items, frame_key());
        auto [opening, count] = first_span(d_tags, nitems_read(0), noutput_items);
        if (opening) {
            d_tag = *opening;
            d_decoder.begin_frame();
        }
        const event done = d_decoder.feed(static_cast<const gr_complex*>(input_items[0]), count);
        // The report leaves before the body arrives, so that the next frame can already use it.
        if (done == event::head && d_decoder.count().frames % d_report_interval == 0) {
            write_report(d_decoder.channel_report(), d_format, d_report);
            message_port_pub(
                d_reports_port,
                pmt::cons(pmt::PMT_NIL, pmt::init_u8vector(d_report.size(), d_report)));
        }
        if (done == event::body) {
            deliver();
        }
        if (done == event::body || done == event::unreadable) {
            publish_statistics(done == event::body);
            warn_of_failure();
        }
        return static_cast<int>(count);
    }

private:
    void start_afresh() override { d_decoder.abandon_frame(); }

    void deliver()
    {
        const pmt::pmt_t label =
            with(with(pmt::make_dict(), "user", d_user), "frame", d_decoder.count().frame);
        for (const auto& [payload, sequence] : d_decoder.packets()) {
            message_port_pub(d_packets_port,
                             pmt::cons(with(label, "sequence", sequence),
                                       pmt::init_u8vector(payload.size(), payload)));
        }
        const std::vector<gr_complex>& symbols = d_decoder.symbols();
        if (!symbols.empty() && is_wanted(*this, d_symbols_port)) {
            std::vector<gr_complex> by_stream(symbols.size());
            const std::size_t length = d_format.data_symbols;
            const std::size_t streams = symbols.size() / length;
            for (std::size_t i = 0; i < symbols.size(); ++i) {
                by_stream[i] = symbols[i % length * streams + i / length];
            }
            message_port_pub(d_symbols_port,
                             pmt::cons(label, pmt::init_c32vector(by_stream.size(), by_stream)));
        }
    }

    void warn_of_failure()
    {
        if (d_decoder.count().failed_in_a_row == patience && !std::exchange(d_warned, true)) {
            d_logger->warn("user {} has found {} frames in a row that it cannot read. Give it the "
                           "same LinkSettings as the base station; its version is {}. If it has "
                           "them, the signal is too weak or the channel moves too fast.",
                           d_user, patience, d_format.version.number);
        }
    }

    void publish_statistics(bool was_read)
    {
        {
            const std::scoped_lock lock(d_mutex);
            d_published = d_decoder.count();
            if (was_read) {
                d_published_tag = d_tag;
            }
        }
        if (is_wanted(*this, d_stats_port)) {
            message_port_pub(d_stats_port, statistics());
        }
    }

    const pmt::pmt_t d_packets_port = pmt::intern("packets");
    const pmt::pmt_t d_reports_port = pmt::intern("reports");
    const pmt::pmt_t d_stats_port = pmt::intern("stats");
    const pmt::pmt_t d_symbols_port = pmt::intern("symbols");
    const kernels::frame_format d_format;
    std::size_t d_user;
    std::size_t d_report_interval;
    std::shared_ptr<kernels::packet_receiver> d_packets;
    kernels::frame_decoder d_decoder;
    kernels::bytes d_report;
    std::vector<tag_t> d_tags;
    pmt::pmt_t d_tag; // this frame's, from frame_sync
    bool d_warned = false;

    mutable std::mutex d_mutex; // guards the rest
    kernels::frame_decoder::statistics d_published;
    pmt::pmt_t d_published_tag;
};

} // namespace

frame_receiver::sptr frame_receiver::make(const kernels::frame_format& format,
                                          int user,
                                          int report_interval,
                                          std::shared_ptr<kernels::byte_queue> stream)
{
    return gnuradio::make_block_sptr<frame_receiver_impl>(
        format, kernels::require_range("user", user, 0, format.n_users - 1),
        kernels::require_range("report_interval", report_interval, 1, 1000000), std::move(stream));
}

} // namespace gr::thpofdma
