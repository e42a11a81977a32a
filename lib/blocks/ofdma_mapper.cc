#include <gnuradio/thpofdma/ofdma_mapper.h>

#include "blocks/input_end.h"
#include "blocks/plan_message.h"
#include "blocks/ports.h"
#include "blocks/restart.h"
#include "kernels/modem/mapper.h"
#include "kernels/modem/qam.h"

#include <atomic>
#include <map>
#include <thread>

namespace gr::thpofdma
{
namespace
{

// Every user writes all over a symbol, so they take turns on what fits the first-level cache.
constexpr std::size_t tile_bytes = std::size_t{16} * 1024;

io_signature::sptr users_and_clock(int n_users)
{
    kernels::require_range("n_users", n_users, 1, kernels::max_users);
    return io_signature::make(n_users, n_users + 1, sizeof(std::uint8_t));
}

class ofdma_mapper_impl : public restartable<ofdma_mapper>
{
public:
    ofdma_mapper_impl(int n_subcarriers, int n_users, int n_tx)
        : block(
              "ofdma_mapper", users_and_clock(n_users), symbol_stream(n_subcarriers, "n_tx", n_tx)),
          d_n_subcarriers(n_subcarriers), d_n_users(n_users), d_n_tx(n_tx), d_bits_used(n_users)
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
        if (d_clocked) {
            required[clock()] = 1;
            if (!adopt_clock_plan()) {
                std::fill_n(required.begin(), d_n_users, 0);
                return;
            }
        }
        for (std::size_t user = 0; user < d_n_users; ++user) {
            const bool waits = is_served(user) && !source_is_done(*this, user);
            required[user] = waits ? static_cast<int>((d_bits_used[user] + rate(user) + 7) / 8) : 0;
        }
    }

    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        const auto ready = d_clocked ? ticks_ready(ninput_items) : symbols_ready(ninput_items);
        if (!ready) {
            return WORK_DONE;
        }
        std::size_t symbols = std::min<std::size_t>(*ready, noutput_items);
        if (!d_pending.empty()) {
            symbols = std::min(symbols, d_pending.begin()->first - d_symbols);
        }
        if (symbols > 0) {
            announce_plan();
            map_symbols(ninput_items, input_items, static_cast<gr_complex*>(output_items[0]),
                        symbols);
            if (d_clocked) {
                pass_ticks(symbols);
            }
            d_symbols += symbols;
        } else if (!d_plan.message) { // a forecast cannot wait for a message, so avoid spinning
            std::this_thread::sleep_for(std::chrono::milliseconds(1));
        }
        return static_cast<int>(symbols);
    }

private:
    struct mapped_plan {
        pmt::pmt_t message;
        std::vector<kernels::mapper> mappers;
    };

    void start_afresh() override
    {
        d_clocked = detail()->ninputs() > clock();
        d_tick_seen = false;
        std::fill(d_bits_used.begin(), d_bits_used.end(), 0);
        d_untagged = d_plan.message != nullptr; // its tag may have been lost on the way
    }

    mapped_plan parse(const pmt::pmt_t& message) const
    {
        const kernels::plan plan = read_plan(message);
        require_fit("n_subcarriers", plan.n_subcarriers, d_n_subcarriers);
        require_fit("n_users", plan.n_users, d_n_users);
        require_fit("n_tx", plan.n_tx, d_n_tx);
        return {message, kernels::mappers_of(plan)};
    }

    void reject(const std::invalid_argument& error)
    {
        ++d_rejected;
        d_logger->error("ignoring a plan: {}", error.what());
    }

    void receive_plan(const pmt::pmt_t& message)
    {
        try {
            mapped_plan plan = parse(message);
            // The first plan starts at once: without it, its own symbol would never come.
            const bool is_first = !d_plan.message && d_pending.empty();
            const std::uint64_t asked = start_symbol(message);
            const std::uint64_t start = is_first ? 0 : asked;
            d_pending.erase(d_pending.lower_bound(start), d_pending.end());
            d_pending[start] = std::move(plan);
        } catch (const std::invalid_argument& error) {
            reject(error);
        }
    }

    void adopt(mapped_plan plan)
    {
        d_plan = std::move(plan);
        d_unannounced = true;
        d_slots_filled = 0;
        for (const auto& mapper : d_plan.mappers) {
            d_slots_filled += mapper.streams();
        }
    }

    void adopt_due_plan()
    {
        while (!d_pending.empty() && d_pending.begin()->first <= d_symbols) {
            adopt(std::move(d_pending.extract(d_pending.begin()).mapped()));
        }
    }

    void announce_plan()
    {
        const bool is_new = std::exchange(d_unannounced, false);
        if (std::exchange(d_untagged, false) || is_new) {
            add_item_tag(0, nitems_written(0), plan_key(), d_plan.message);
        }
        if (is_new) {
            message_port_pub(d_applied_port, pmt::from_uint64(d_symbols));
        }
    }

    int clock() const { return static_cast<int>(d_n_users); }

    // Adopts the plan on the next tick, if it has one. False if there is no tick yet.
    bool adopt_clock_plan()
    {
        if (!d_tick_seen && unread_items(*detail()->input(clock())) > 0) {
            d_tick_seen = true;
            get_tags_in_window(d_tags, clock(), 0, 1, plan_key());
            for (const tag_t& tag : d_tags) {
                try {
                    if (tag.value != d_plan.message) {
                        adopt(parse(tag.value));
                    }
                    d_unannounced = true;
                } catch (const std::invalid_argument& error) {
                    reject(error);
                }
            }
        }
        return d_tick_seen;
    }

    // How many ticks have their bytes and fall under the present plan, or nothing if no plan came.
    std::optional<std::size_t> ticks_ready(const gr_vector_int& available)
    {
        const auto in_view = static_cast<std::size_t>(available[clock()]);
        get_tags_in_window(d_tags, clock(), 0, in_view, plan_key());
        std::size_t ticks = first_span(d_tags, nitems_read(clock()), in_view).length;
        if (!d_plan.message && ticks == in_view) {
            return has_ended(*this, clock(), available[clock()]) ? std::nullopt
                                                                 : std::optional<std::size_t>(0);
        }
        for (std::size_t user = 0; user < d_n_users; ++user) {
            const std::size_t bits = unmapped_bits(user, available);
            if (is_served(user) && bits < ticks * rate(user) &&
                !has_ended(*this, user, available[user])) {
                ticks = bits / rate(user);
            }
        }
        return ticks;
    }

    void pass_ticks(std::size_t count)
    {
        get_tags_in_window(d_tags, clock(), 0, count);
        for (tag_t& tag : d_tags) {
            if (tag.key != plan_key()) { // announce_plan() has passed those that fit
                tag.offset += nitems_written(0) - nitems_read(clock());
                add_item_tag(0, tag);
            }
        }
        consume(clock(), static_cast<int>(count));
        d_tick_seen = false;
    }

    std::size_t unmapped_bits(std::size_t user, const gr_vector_int& bytes) const
    {
        return 8 * static_cast<std::size_t>(bytes[user]) - d_bits_used[user];
    }

    std::size_t rate(std::size_t user) const { return d_plan.mappers[user].bits_per_symbol(); }
    bool is_served(std::size_t user) const { return d_plan.message && rate(user) > 0; }

    // How many symbols the input allows, or nothing once all of it has been sent.
    std::optional<std::size_t> symbols_ready(const gr_vector_int& bytes)
    {
        std::optional<std::size_t> live; // the least that a running source allows
        std::size_t to_drain = 0;        // the most that an ended one needs
        for (std::size_t user = 0; user < bytes.size(); ++user) {
            const bool ended = has_ended(*this, user, bytes[user]);
            const std::size_t bits = unmapped_bits(user, bytes);
            if (is_served(user) && ended) {
                to_drain = std::max(to_drain, (bits + rate(user) - 1) / rate(user));
            } else if (is_served(user)) {
                live = std::min(live.value_or(SIZE_MAX), bits / rate(user));
            } else if ((!ended || bits > 0) && (d_slots_filled == 0 || !d_pending.empty())) {
                to_drain = SIZE_MAX; // a plan that is still to come may serve this user
            }
        }
        if (live || to_drain == 0) {
            return live;
        }
        return d_plan.message ? to_drain : 0;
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
            for (std::size_t user = 0; user < d_plan.mappers.size(); ++user) {
                const kernels::bit_reader bits(static_cast<const std::uint8_t*>(inputs[user]),
                                               bytes[user], d_bits_used[user] + first * rate(user));
                d_plan.mappers[user].run(bits, part, stride, count);
            }
        }
        for (std::size_t user = 0; user < d_plan.mappers.size(); ++user) {
            const std::size_t position = std::min(d_bits_used[user] + symbols * rate(user),
                                                  8 * static_cast<std::size_t>(bytes[user]));
            consume(static_cast<int>(user), static_cast<int>(position / 8));
            d_bits_used[user] = position % 8;
        }
    }

    const pmt::pmt_t d_applied_port = pmt::intern("applied");
    std::size_t d_n_subcarriers;
    std::size_t d_n_users;
    std::size_t d_n_tx;
    std::vector<std::size_t> d_bits_used; // of each user's first unconsumed byte
    mapped_plan d_plan;
    std::size_t d_slots_filled = 0;
    bool d_unannounced = false;
    bool d_untagged = false;
    bool d_clocked = false;
    bool d_tick_seen = false;    // whether the next tick's plan tag has been read
    std::uint64_t d_symbols = 0; // made so far, through every restart
    std::vector<tag_t> d_tags;
    std::map<std::uint64_t, mapped_plan> d_pending; // by first symbol
    std::atomic<std::uint64_t> d_rejected = 0;
};

} // namespace

ofdma_mapper::sptr ofdma_mapper::make(int n_subcarriers, int n_users, int n_tx)
{
    return gnuradio::make_block_sptr<ofdma_mapper_impl>(n_subcarriers, n_users, n_tx);
}

} // namespace gr::thpofdma
