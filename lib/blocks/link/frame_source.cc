#include "blocks/link/frame_source.h"

#include "blocks/link/messages.h"
#include "blocks/plan_message.h"
#include "blocks/ports.h"
#include "blocks/restart.h"
#include "blocks/symbol_modulator.h"
#include "kernels/link/sample_loops.h"
#include "kernels/link/transmit/transmitter.h"

#include <atomic>
#include <chrono>
#include <mutex>

namespace gr::thpofdma
{
namespace
{

using steady = std::chrono::steady_clock;

constexpr auto patience = std::chrono::seconds(5);  // with a planner that does not answer
constexpr std::size_t max_buffer_samples = 1 << 15; // more would leave the cache
constexpr auto malformed = static_cast<std::size_t>(kernels::report_table::verdict::malformed);

class frame_source_impl : public restartable<frame_source>
{
public:
    frame_source_impl(const kernels::frame_format& format,
                      std::shared_ptr<kernels::outbox> outbox,
                      clock frames)
        : sync_block(
              "base_station",
              no_streams(),
              streams<gr_complex>("n_tx", static_cast<int>(format.n_tx), kernels::max_antennas)),
          d_format(format), d_outbox(std::move(outbox)), d_transmitter(d_format),
          d_modulator(format.carriers(), static_cast<int>(format.cp_len)),
          d_clock(std::move(frames))
    {
        const std::size_t length = format.symbol_len;
        set_output_multiple(static_cast<int>(length));
        const std::size_t symbols =
            std::min(format.data_symbols * 3 / 8, max_buffer_samples / length);
        const long samples = in_whole_pages(*this, std::max<std::size_t>(symbols, 2) * length);
        for (int antenna = 0; antenna < static_cast<int>(format.n_tx); ++antenna) {
            if (samples * sizeof(gr_complex) > default_buffer_bytes) {
                set_min_output_buffer(antenna, samples);
            } else {
                set_max_output_buffer(antenna, samples);
            }
        }
        message_port_register_out(d_due_port);
        message_port_register_out(d_symbols_port);
        listen(pmt::intern("reports"), [this](const pmt::pmt_t& report) { submit(report); });
        message_port_register_out(d_targets_port);
        listen(pmt::intern("targets"),
               [this](const pmt::pmt_t& targets) { message_port_pub(d_targets_port, targets); });
        listen(d_wake_port, [this](const pmt::pmt_t&) { call_planner(); });
        // GNU Radio would end a waiting source as soon as any block that sends it reports ends.
        set_msg_handler(pmt::intern("system"), [](const pmt::pmt_t&) {});
    }

    bool check_topology(int /*ninputs*/, int /*noutputs*/) override
    {
        return true; // and keeps the buffers' size through a restart
    }

    clock::news take() override
    {
        const std::scoped_lock lock(d_mutex);
        return d_clock.take();
    }

    std::uint64_t set_plan(std::shared_ptr<const order> plan, std::uint64_t last_frame) override
    {
        const std::scoped_lock lock(d_mutex);
        if (plan) {
            d_clock.note_plan(plan->mse);
            d_next_order = std::move(plan);
        }
        d_clock.answer(last_frame);
        if (d_deadline) {
            _post(d_wake_port, pmt::PMT_NIL);
        }
        return d_clock.count().frames;
    }

    void ask_for_plan() override
    {
        const std::scoped_lock lock(d_mutex);
        d_clock.ask_for_plan();
        _post(d_wake_port, pmt::PMT_NIL);
    }

    clock::counters count() const override
    {
        const std::scoped_lock lock(d_mutex);
        return d_clock.count();
    }

    std::uint64_t clipped() const override { return d_clipped; }

    int work(int noutput_items,
             gr_vector_const_void_star& /*input_items*/,
             gr_vector_void_star& output_items) override
    {
        if (d_next == d_format.frame_symbols()) {
            if (d_outbox->finished()) {
                return WORK_DONE;
            }
            const bool begun = begin_frame();
            call_planner();
            if (!begun) {
                return 0;
            }
        }
        const std::size_t length = d_format.symbol_len;
        const std::size_t count =
            std::min(noutput_items / length, d_format.frame_symbols() - d_next);
        std::size_t clipped = 0;
        const auto clip = [&clipped](const gr_complex* from, gr_complex* to, std::size_t size) {
            clipped += kernels::copy_clipped(from, to, size);
        };
        for (std::size_t j = 0; j < count; ++j) {
            const gr_complex* carriers = d_transmitter.symbol(d_next++);
            for (void* antenna : output_items) {
                gr_complex* out = static_cast<gr_complex*>(antenna) + j * length;
                if (carriers == nullptr) {
                    std::fill_n(out, length, gr_complex{});
                    continue;
                }
                carriers = d_modulator.run(carriers, out, clip);
            }
        }
        d_clipped += clipped;
        if (d_next == d_format.frame_symbols()) {
            const std::scoped_lock lock(d_mutex);
            d_clock.end_frame();
        }
        return static_cast<int>(count * length);
    }

private:
    void start_afresh() override
    {
        d_next = d_format.frame_symbols();
        const std::scoped_lock lock(d_mutex);
        d_clock.end_frame();
        d_deadline.reset();
    }

    template <typename Handler>
    void listen(const pmt::pmt_t& port, Handler handler)
    {
        message_port_register_in(port);
        set_msg_handler(port, handler);
    }

    void submit(const pmt::pmt_t& message)
    {
        const auto [data, size] = payload_of(message).value_or(byte_view{});
        {
            const std::scoped_lock lock(d_mutex);
            if (const kernels::report* heard = d_clock.submit(data, size)) {
                d_outbox->acknowledge(heard->user, d_clock.unwrapped(heard->frame),
                                      heard->acknowledgement);
            } else if (!d_told_malformed && d_clock.count().reports[malformed] != 0) {
                tell_malformed(kernels::foreign_report(data, size, d_format));
            }
        }
        call_planner();
    }

    void tell_malformed(const std::string& difference)
    {
        d_told_malformed = true;
        d_logger->warn("{}; give the station and every terminal the same LinkSettings, and wire "
                       "only their `reports` here. Further ones are only counted.",
                       difference.empty() ? "a message on `reports` is no report of this link"
                                          : "a report is for another link: " + difference);
    }

    void call_planner()
    {
        const std::scoped_lock lock(d_mutex);
        if (d_clock.claim_call()) {
            message_port_pub(d_due_port, pmt::PMT_T);
        }
    }

    bool awaits_plan()
    {
        if (d_clock.awaits_plan()) {
            d_deadline = d_deadline.value_or(steady::now() + patience);
            if (steady::now() < *d_deadline) {
                return true;
            }
            d_logger->warn("the planner does not answer; going on with an old plan");
            d_clock.give_up();
        }
        d_deadline.reset();
        return false;
    }

    bool begin_frame()
    {
        std::unique_lock lock(d_mutex);
        if (awaits_plan()) {
            return false;
        }
        const std::uint64_t frame = d_clock.count().frames;
        for (const std::size_t user : d_clock.begin_frame()) {
            d_outbox->depart(user);
        }
        if (d_next_order) {
            d_order = std::exchange(d_next_order, nullptr);
            d_transmitter.adopt(d_order->plan);
        }
        // Still under the lock, so that the planner sees the queues as this frame leaves them.
        d_transmitter.begin_frame(static_cast<std::uint32_t>(frame),
                                  [&](std::size_t user, kernels::bytes& payload, std::size_t size) {
                                      d_outbox->fill(user, frame, payload, size);
                                  });
        lock.unlock();

        d_next = 0;
        const pmt::pmt_t length =
            pmt::from_long(static_cast<long>(d_format.frame_symbols() * d_format.symbol_len));
        for (unsigned antenna = 0; antenna < d_format.n_tx; ++antenna) {
            add_item_tag(antenna, nitems_written(antenna), d_length_key, length);
        }
        if (is_wanted(*this, d_symbols_port)) {
            publish_symbols(frame);
        }
        return true;
    }

    void publish_symbols(std::uint64_t frame)
    {
        std::size_t size = d_format.data_symbols * d_format.n_tx * d_format.n_subcarriers;
        const pmt::pmt_t symbols = pmt::make_c32vector(size, {});
        d_transmitter.map(0, d_format.data_symbols,
                          pmt::c32vector_writable_elements(symbols, size));
        const auto& [plan, scheme, power, mse, noise_power] = *d_order;
        const pmt::pmt_t message = write_plan(plan.data, scheme, power, mse, noise_power);
        message_port_pub(
            d_symbols_port,
            pmt::cons(with(with(pmt::make_dict(), "frame", frame), "plan", message), symbols));
    }

    const pmt::pmt_t d_due_port = pmt::intern("due");
    const pmt::pmt_t d_targets_port = pmt::intern("new targets");
    const pmt::pmt_t d_wake_port = pmt::intern("wake");
    const pmt::pmt_t d_symbols_port = pmt::intern("symbols");
    const pmt::pmt_t d_length_key = pmt::intern("packet_len");
    const kernels::frame_format d_format;
    const std::shared_ptr<kernels::outbox> d_outbox;
    kernels::transmitter d_transmitter;
    symbol_modulator d_modulator;
    std::shared_ptr<const order> d_order;
    std::size_t d_next = d_format.frame_symbols(); // symbol of the frame; this value between frames
    std::atomic<std::uint64_t> d_clipped = 0;

    mutable std::mutex d_mutex; // guards the rest
    clock d_clock;
    std::shared_ptr<const order> d_next_order;
    bool d_told_malformed = false;
    std::optional<steady::time_point> d_deadline; // while a frame waits
};

} // namespace

frame_source::sptr frame_source::make(const kernels::frame_format& format,
                                      std::shared_ptr<kernels::outbox> outbox,
                                      int max_report_age,
                                      bool real_time,
                                      std::uint64_t first_frame)
{
    return gnuradio::make_block_sptr<frame_source_impl>(
        format, std::move(outbox), clock(format, max_report_age, real_time, first_frame));
}

} // namespace gr::thpofdma
