#include "blocks/link/frame_source.h"

#include "blocks/link/block_code.h"
#include "blocks/link/messages.h"
#include "blocks/plan_message.h"
#include "blocks/ports.h"
#include "kernels/link/packets.h"
#include "kernels/mapper.h"

#include <atomic>
#include <mutex>

namespace gr::thpofdma
{
namespace
{

class frame_source_impl : public frame_source
{
public:
    frame_source_impl(kernels::frame_format format, std::size_t queue_len)
        : sync_block("frame_source",
                     no_streams(),
                     symbol_stream(static_cast<int>(format.n_subcarriers),
                                   "n_tx",
                                   static_cast<int>(format.n_tx))),
          d_format(std::move(format)), d_encoder(d_format.coded), d_coded(d_format.n_users)
    {
        for (std::size_t user = 0; user < d_format.n_users; ++user) {
            d_queues.emplace_back(user, queue_len);
            listen("user" + std::to_string(user), [this, user](const pmt::pmt_t& packet) {
                send(static_cast<int>(user), packet);
            });
        }
        listen("plan", [this](const pmt::pmt_t& plan) {
            try {
                set_plan(plan);
            } catch (const std::invalid_argument& error) {
                d_logger->warn("keeping the last plan: {}", error.what());
            }
        });
        listen("wake", [](const pmt::pmt_t&) {});
        message_port_register_out(frame_key());
        reserve_output(*this, 1, 0);
    }

    void set_plan(const pmt::pmt_t& message) override
    {
        const kernels::plan plan = read_link_plan(message, d_format).data;
        std::vector<kernels::mapper> mappers;
        mappers.reserve(d_format.n_users);
        for (std::size_t user = 0; user < d_format.n_users; ++user) {
            mappers.emplace_back(plan, user);
        }
        const std::scoped_lock lock(d_mutex);
        d_next_plan = message;
        d_next_mappers = std::move(mappers);
    }

    bool send(int user, const pmt::pmt_t& packet) override
    {
        const std::size_t queue = kernels::require_range("user", user, 0, d_format.n_users - 1);
        const auto [data, size] = payload_of(packet);
        const std::scoped_lock lock(d_mutex);
        const bool queued = d_queues[queue].push(data, size);
        d_dropped[queue] += queued ? 0 : 1;
        return queued;
    }

    void hold_at(std::uint64_t symbols) override
    {
        d_limit = symbols;
        _post(pmt::intern("wake"), pmt::PMT_NIL);
    }

    counters count() const override
    {
        const std::scoped_lock lock(d_mutex);
        counters now{d_frames, d_plan_frame, {}, {}, d_dropped};
        for (const kernels::packet_queue& queue : d_queues) {
            now.packets_sent.push_back(queue.sent());
            now.packets_waiting.push_back(queue.waiting());
        }
        return now;
    }

    int work(int noutput_items,
             gr_vector_const_void_star& /*input_items*/,
             gr_vector_void_star& output_items) override
    {
        const std::uint64_t limit = d_limit;
        if (d_symbols >= limit) {
            return 0;
        }
        const std::size_t first = d_symbols % d_format.data_symbols;
        if (first == 0) {
            begin_frame();
        }
        const auto count =
            std::min<std::uint64_t>({static_cast<std::uint64_t>(noutput_items),
                                     d_format.data_symbols - first, limit - d_symbols});
        const std::size_t stride = d_format.n_tx * d_format.n_subcarriers;
        auto* out = static_cast<gr_complex*>(output_items[0]);
        std::fill_n(out, count * stride, gr_complex{});
        for (std::size_t user = 0; user < d_mappers.size(); ++user) {
            const kernels::bytes& coded = d_coded[user];
            const kernels::bit_reader bits(coded.data(), coded.size(),
                                           first * d_mappers[user].bits_per_symbol());
            d_mappers[user].run(bits, out, stride, count);
        }
        d_symbols += count;
        return static_cast<int>(count);
    }

private:
    template <typename Handler>
    void listen(const std::string& name, Handler handler)
    {
        message_port_register_in(pmt::intern(name));
        set_msg_handler(pmt::intern(name), handler);
    }

    void begin_frame()
    {
        const std::scoped_lock lock(d_mutex);
        if (d_next_plan) {
            add_item_tag(0, nitems_written(0), plan_key(), std::exchange(d_next_plan, nullptr));
            d_mappers.swap(d_next_mappers);
            d_plan_frame = d_frames;
        }
        const auto frame = static_cast<std::uint32_t>(d_frames++);
        message_port_pub(frame_key(), pmt::from_uint64(frame));
        for (std::size_t user = 0; user < d_mappers.size(); ++user) {
            const std::size_t bits = d_mappers[user].bits_per_symbol() * d_format.data_symbols;
            if (bits > 0) {
                d_block.resize(block_size(bits, d_format.coded));
                d_queues[user].fill(d_block);
                d_encoder.encode(d_block, kernels::block_seed(frame, user), bits, d_coded[user]);
            }
        }
    }

    kernels::frame_format d_format;
    block_encoder d_encoder;
    kernels::bytes d_block;
    std::vector<kernels::bytes> d_coded; // this frame's bits, for each user
    std::vector<kernels::mapper> d_mappers;
    std::uint64_t d_symbols = 0;
    std::atomic<std::uint64_t> d_limit = UINT64_MAX;

    mutable std::mutex d_mutex; // guards the rest
    pmt::pmt_t d_next_plan;
    std::vector<kernels::mapper> d_next_mappers;
    std::vector<kernels::packet_queue> d_queues;
    std::vector<std::uint64_t> d_dropped = std::vector<std::uint64_t>(d_format.n_users);
    std::uint64_t d_frames = 0;
    std::uint64_t d_plan_frame = 0;
};

} // namespace

frame_source::sptr
frame_source::make(const link_settings& settings, const pmt::pmt_t& plan, int queue_len)
{
    auto source = gnuradio::make_block_sptr<frame_source_impl>(
        format_of(settings), kernels::require_range("queue_len", queue_len, 1, 1U << 20U));
    source->set_plan(plan);
    return source;
}

} // namespace gr::thpofdma
