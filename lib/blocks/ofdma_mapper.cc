#include <gnuradio/thpofdma/ofdma_mapper.h>

#include "blocks/input_end.h"
#include "blocks/plan_message.h"
#include "blocks/ports.h"
#include "kernels/mapper.h"
#include "kernels/qam.h"

#include <atomic>
#include <map>
#include <thread>

namespace gr::thpofdma
{
namespace
{

// Every user writes all over a symbol, so they take turns on what fits the first-level cache.
constexpr std::size_t tile_bytes = std::size_t{16} * 1024;

class ofdma_mapper_impl : public ofdma_mapper
{
public:
    ofdma_mapper_impl(int n_subcarriers, int n_users, int n_tx)
        : block("ofdma_mapper",
                streams<std::uint8_t>("n_users", n_users, kernels::max_users),
                symbol_stream(n_subcarriers, "n_tx", n_tx)),
          d_n_subcarriers(n_subcarriers), d_n_tx(n_tx), d_bits_used(n_users)
    {
        // GNU Radio sizes the input buffers from this, so it names the most a symbol can take.
        set_relative_rate(1, d_n_subcarriers * d_n_tx * kernels::max_qam_bits / 8 + 2);
        reserve_output(*this, 1);
        set_tag_propagation_policy(TPP_DONT);
        message_port_register_in(plan_key());
        message_port_register_out(d_applied_port);
        set_msg_handler(plan_key(), [this](const pmt::pmt_t& message) { receive_plan(message); });
    }

    std::uint64_t rejected_plans() const override { return d_rejected; }

    void forecast(int /*noutput_items*/, gr_vector_int& required) override
    {
        adopt_due_plan();
        for (std::size_t user = 0; user < required.size(); ++user) {
            const bool waits = is_served(user) && !source_is_done(*this, user);
            required[user] = waits ? static_cast<int>((d_bits_used[user] + rate(user) + 7) / 8) : 0;
        }
    }

    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        const auto ready = symbols_ready(ninput_items);
        if (!ready) {
            return WORK_DONE;
        }
        if (d_mappers.empty()) { // a forecast cannot wait for a message, so avoid spinning here
            std::this_thread::sleep_for(std::chrono::milliseconds(1));
            return 0;
        }
        std::size_t symbols = std::min<std::size_t>(*ready, noutput_items);
        if (!d_pending.empty()) {
            symbols = std::min(symbols, d_pending.begin()->first - nitems_written(0));
        }
        if (symbols > 0) {
            announce_plan();
            map_symbols(ninput_items, input_items, static_cast<gr_complex*>(output_items[0]),
                        symbols);
        }
        return static_cast<int>(symbols);
    }

private:
    struct queued_plan {
        pmt::pmt_t message;
        std::vector<kernels::mapper> mappers;
    };

    void receive_plan(const pmt::pmt_t& message)
    {
        try {
            const kernels::plan plan = read_plan(message);
            require_fit("n_subcarriers", plan.n_subcarriers, d_n_subcarriers);
            require_fit("n_users", plan.n_users, d_bits_used.size());
            require_fit("n_tx", plan.n_tx, d_n_tx);
            // The first plan starts at once: without it, its own symbol would never come.
            const bool is_first = d_mappers.empty() && d_pending.empty();
            const std::uint64_t asked = start_symbol(message);
            const std::uint64_t start = is_first ? 0 : asked;
            d_pending.erase(d_pending.lower_bound(start), d_pending.end());
            d_pending[start] = {message, kernels::mappers_of(plan)};
        } catch (const std::invalid_argument& error) {
            ++d_rejected;
            d_logger->error("ignoring a plan: {}", error.what());
        }
    }

    void adopt_due_plan()
    {
        while (!d_pending.empty() && d_pending.begin()->first <= nitems_written(0)) {
            queued_plan& due = d_pending.begin()->second;
            d_unannounced = due.message;
            d_mappers = std::move(due.mappers);
            d_pending.erase(d_pending.begin());
            d_slots_filled = 0;
            for (const auto& mapper : d_mappers) {
                d_slots_filled += mapper.streams();
            }
        }
    }

    void announce_plan()
    {
        if (d_unannounced) {
            add_item_tag(0, nitems_written(0), plan_key(), std::exchange(d_unannounced, nullptr));
            message_port_pub(d_applied_port, pmt::from_uint64(nitems_written(0)));
        }
    }

    std::size_t rate(std::size_t user) const { return d_mappers[user].bits_per_symbol(); }
    bool is_served(std::size_t user) const { return !d_mappers.empty() && rate(user) > 0; }

    // How many symbols the input allows, or nothing once all of it has been sent.
    std::optional<std::size_t> symbols_ready(const gr_vector_int& bytes)
    {
        std::optional<std::size_t> live; // the least that a running source allows
        std::size_t to_drain = 0;        // the most that an ended one needs
        for (std::size_t user = 0; user < bytes.size(); ++user) {
            const bool ended = has_ended(*this, user, bytes[user]);
            const std::size_t bits = 8 * static_cast<std::size_t>(bytes[user]) - d_bits_used[user];
            if (is_served(user) && ended) {
                to_drain = std::max(to_drain, (bits + rate(user) - 1) / rate(user));
            } else if (is_served(user)) {
                live = std::min(live.value_or(SIZE_MAX), bits / rate(user));
            } else if ((!ended || bits > 0) && (d_slots_filled == 0 || !d_pending.empty())) {
                to_drain = SIZE_MAX; // a plan that is still to come may serve this user
            }
        }
        return live || to_drain == 0 ? live : to_drain;
    }

    void map_symbols(const gr_vector_int& bytes,
                     const gr_vector_const_void_star& inputs,
                     gr_complex* out,
                     std::size_t symbols)
    {
        const std::size_t stride = d_n_tx * d_n_subcarriers;
        const std::size_t tile = 1 + tile_bytes / (stride * sizeof(gr_complex));
        for (std::size_t first = 0; first < symbols; first += tile) {
            gr_complex* part = out + first * stride;
            const std::size_t count = std::min(tile, symbols - first);
            if (d_slots_filled < stride) {
                std::fill_n(part, count * stride, gr_complex{});
            }
            for (std::size_t user = 0; user < d_mappers.size(); ++user) {
                const kernels::bit_reader bits(static_cast<const std::uint8_t*>(inputs[user]),
                                               bytes[user], d_bits_used[user] + first * rate(user));
                d_mappers[user].run(bits, part, stride, count);
            }
        }
        for (std::size_t user = 0; user < d_mappers.size(); ++user) {
            const std::size_t position = std::min(d_bits_used[user] + symbols * rate(user),
                                                  8 * static_cast<std::size_t>(bytes[user]));
            consume(static_cast<int>(user), static_cast<int>(position / 8));
            d_bits_used[user] = position % 8;
        }
    }

    const pmt::pmt_t d_applied_port = pmt::intern("applied");
    std::size_t d_n_subcarriers;
    std::size_t d_n_tx;
    std::vector<std::size_t> d_bits_used; // of each user's first unconsumed byte
    std::vector<kernels::mapper> d_mappers;
    std::size_t d_slots_filled = 0;
    pmt::pmt_t d_unannounced;
    std::map<std::uint64_t, queued_plan> d_pending; // by first symbol
    std::atomic<std::uint64_t> d_rejected = 0;
};

} // namespace

ofdma_mapper::sptr ofdma_mapper::make(int n_subcarriers, int n_users, int n_tx)
{
    return gnuradio::make_block_sptr<ofdma_mapper_impl>(n_subcarriers, n_users, n_tx);
}

} // namespace gr::thpofdma
