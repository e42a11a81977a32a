#include "blocks/link/report_collector.h"

#include "blocks/link/messages.h"
#include "blocks/ports.h"
#include "kernels/link/report_table.h"

#include <mutex>

namespace gr::thpofdma
{
namespace
{

class report_collector_impl : public report_collector
{
public:
    report_collector_impl(const kernels::frame_format& format, int max_age)
        : block("report_collector", no_streams(), no_streams()), d_table(format, max_age)
    {
        const pmt::pmt_t reports = pmt::intern("reports");
        message_port_register_in(reports);
        set_msg_handler(reports, [this](const pmt::pmt_t& report) { submit(report); });
        message_port_register_in(frame_key());
        set_msg_handler(frame_key(), [this](const pmt::pmt_t& frame) {
            if (pmt::is_uint64(frame)) {
                advance(static_cast<std::uint32_t>(pmt::to_uint64(frame)));
            }
        });
        message_port_register_out(d_changed_port);
    }

    bool start() override
    {
        const std::scoped_lock lock(d_mutex);
        d_announced = false; // nobody was listening before
        return true;
    }

    void submit(const pmt::pmt_t& report) override
    {
        const auto [data, size] = payload_of(report);
        const std::scoped_lock lock(d_mutex);
        const auto verdict = d_table.submit(data, size);
        ++d_counts.at(static_cast<std::size_t>(verdict));
        if (verdict == kernels::report_table::verdict::accepted) {
            d_changed = true;
            if (d_table.in_step()) {
                announce();
            }
        }
    }

    void advance(std::uint32_t frame) override
    {
        const std::scoped_lock lock(d_mutex);
        if (d_table.advance(frame) || d_changed) {
            announce();
        }
    }

    snapshot take() override
    {
        const std::scoped_lock lock(d_mutex);
        d_changed = d_announced = false;
        snapshot fresh;
        for (const auto& report : d_table.reports()) {
            if (report) {
                fresh.users.push_back(static_cast<int>(report->user));
                fresh.noise_power.push_back(report->noise_power);
                fresh.channels.insert(fresh.channels.end(), report->channel.begin(),
                                      report->channel.end());
            }
        }
        return fresh;
    }

    counters count() const override
    {
        const std::scoped_lock lock(d_mutex);
        return {d_counts[0], d_counts[1], d_counts[2], d_counts[3]};
    }

private:
    // One announcement at most is ever under way, so a slow planner builds no queue.
    void announce()
    {
        if (!std::exchange(d_announced, true)) {
            message_port_pub(d_changed_port, pmt::PMT_T);
        }
    }

    pmt::pmt_t d_changed_port = pmt::intern("changed");
    mutable std::mutex d_mutex; // guards the rest
    kernels::report_table d_table;
    std::array<std::uint64_t, 4> d_counts{}; // by verdict
    bool d_changed = false;
    bool d_announced = false;
};

} // namespace

report_collector::sptr report_collector::make(const link_settings& settings, int max_age)
{
    return gnuradio::make_block_sptr<report_collector_impl>(format_of(settings), max_age);
}

} // namespace gr::thpofdma
