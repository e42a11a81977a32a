#include "blocks/link/packet_coder.h"

#include "blocks/link/messages.h"
#include "blocks/plan_message.h"
#include "blocks/ports.h"
#include "kernels/link/format/block_code.h"
#include "kernels/link/format/packets.h"
#include "kernels/modem/mapper.h"
#include "kernels/modem/qam.h"

#include <mutex>

namespace gr::thpofdma
{
namespace
{

constexpr std::size_t step = 8; // symbols, whose bits are always whole bytes

class packet_coder_impl : public packet_coder
{
public:
    packet_coder_impl(const kernels::frame_format& format, std::size_t queue_len)
        : block("packet_coder",
                io_signature::make(1, 1, 1),
                streams<std::uint8_t>("n_users", static_cast<int>(format.n_users + 1), SIZE_MAX)),
          d_format(format), d_encoder(format.coded), d_coded(format.n_users),
          d_rates(format.n_users)
    {
        for (std::size_t user = 0; user < format.n_users; ++user) {
            d_queues.emplace_back(user, queue_len);
            const pmt::pmt_t port = pmt::intern("user" + std::to_string(user));
            message_port_register_in(port);
            set_msg_handler(port,
                            [this, user](const pmt::pmt_t& packet) { enqueue(user, packet); });
        }
        d_drops.not_pdu = d_drops.bad_size = d_drops.queue_full =
            std::vector<std::uint64_t>(format.n_users);
        message_port_register_out(d_symbols_port);
        set_tag_propagation_policy(TPP_DONT);
        // Room for the fullest step that any plan can bring.
        set_output_multiple(
            static_cast<int>(format.n_subcarriers * format.n_rx * kernels::max_qam_bits));
        set_relative_rate(output_multiple(), step);
    }

    counters count() const override
    {
        const std::scoped_lock lock(d_mutex);
        counters now = d_drops;
        for (const kernels::packet_queue& queue : d_queues) {
            now.sent.push_back(queue.sent());
            now.bytes_sent.push_back(queue.bytes_sent());
            now.waiting.push_back(queue.waiting());
        }
        return now;
    }

    void forecast(int /*noutput_items*/, gr_vector_int& required) override { required[0] = step; }

    // The clock brings one whole frame at a time, so a frame's tags are on the first item in view.
    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& /*input_items*/,
                     gr_vector_void_star& output_items) override
    {
        const auto clock = static_cast<int>(d_format.n_users);
        get_tags_in_window(d_tags, 0, 0, 1);
        if (!d_tags.empty()) {
            begin_frame();
        }
        for (tag_t& tag : d_tags) {
            tag.offset = nitems_written(clock);
            add_item_tag(clock, tag);
        }
        const std::size_t fullest =
            std::max(step, *std::max_element(d_rates.begin(), d_rates.end()));
        const std::size_t steps = std::min(ninput_items[0] / step, noutput_items / fullest);
        for (int user = 0; user < clock; ++user) {
            const std::size_t count = steps * d_rates[user];
            std::copy_n(d_coded[user].data() + d_steps * d_rates[user], count,
                        static_cast<std::uint8_t*>(output_items[user]));
            produce(user, static_cast<int>(count));
        }
        d_steps += steps;
        produce(clock, static_cast<int>(steps * step));
        consume_each(static_cast<int>(steps * step));
        return WORK_CALLED_PRODUCE;
    }

private:
    void enqueue(std::size_t user, const pmt::pmt_t& packet)
    {
        using verdict = kernels::packet_queue::verdict;
        const auto payload = payload_of(packet);
        const std::scoped_lock lock(d_mutex);
        if (!payload) {
            drop(d_drops.not_pdu, user,
                 "it is no byte PDU; send a pair of metadata and a u8vector");
        } else if (const verdict fate = d_queues[user].push(payload->data, payload->size);
                   fate == verdict::bad_size) {
            drop(d_drops.bad_size, user, "it is empty or over 16384 bytes; split it");
        } else if (fate == verdict::full) {
            drop(d_drops.queue_full, user,
                 "the queue is full; send more slowly, or raise queue_len");
        }
    }

    void drop(std::vector<std::uint64_t>& counts, std::size_t user, const char* why)
    {
        if (counts[user]++ == 0) {
            d_logger->warn("dropping a packet for user {}: {}. Further ones are only counted.",
                           user, why);
        }
    }

    void begin_frame()
    {
        const auto value = [this](const pmt::pmt_t& key) {
            return std::find_if(d_tags.begin(), d_tags.end(),
                                [&](const tag_t& tag) { return tag.key == key; })
                ->value;
        };
        const std::uint64_t frame = pmt::to_uint64(value(frame_key()));
        if (const pmt::pmt_t plan = value(plan_key()); plan != d_plan) {
            d_mappers = kernels::mappers_of(read_plan(plan));
            d_plan = plan;
        }
        d_steps = 0;
        for (std::size_t user = 0; user < d_format.n_users; ++user) {
            d_rates[user] = d_mappers[user].bits_per_symbol();
            if (const std::size_t bits = d_rates[user] * d_format.data_symbols; bits > 0) {
                d_block.resize(kernels::block_size(bits, d_format.coded));
                {
                    const std::scoped_lock lock(d_mutex);
                    d_queues[user].fill(d_block);
                }
                d_encoder.encode(d_block,
                                 kernels::block_seed(static_cast<std::uint32_t>(frame), user), bits,
                                 d_coded[user]);
            }
        }
        if (is_wanted(*this, d_symbols_port)) {
            publish_symbols(frame);
        }
    }

    void publish_symbols(std::uint64_t frame)
    {
        const std::size_t stride = d_format.n_tx * d_format.n_subcarriers;
        std::vector<gr_complex> symbols(d_format.data_symbols * stride);
        for (std::size_t user = 0; user < d_format.n_users; ++user) {
            d_mappers[user].run({d_coded[user].data(), d_coded[user].size()}, symbols.data(),
                                stride, d_format.data_symbols);
        }
        message_port_pub(d_symbols_port,
                         pmt::cons(with(with(pmt::make_dict(), "frame", frame), "plan", d_plan),
                                   pmt::init_c32vector(symbols.size(), symbols)));
    }

    const pmt::pmt_t d_symbols_port = pmt::intern("symbols");
    const kernels::frame_format d_format;
    kernels::block_encoder d_encoder;
    std::vector<tag_t> d_tags;
    pmt::pmt_t d_plan;
    std::vector<kernels::mapper> d_mappers;
    kernels::bytes d_block;
    std::vector<kernels::bytes> d_coded; // this frame's, for each user
    std::vector<std::size_t> d_rates;    // bits a symbol, which is bytes a step
    std::size_t d_steps = 0;             // of this frame, already written

    mutable std::mutex d_mutex; // guards the rest
    std::vector<kernels::packet_queue> d_queues;
    counters d_drops;
};

} // namespace

packet_coder::sptr packet_coder::make(const kernels::frame_format& format, int queue_len)
{
    return gnuradio::make_block_sptr<packet_coder_impl>(
        format, kernels::require_range("queue_len", queue_len, 1, 1U << 20U));
}

} // namespace gr::thpofdma
