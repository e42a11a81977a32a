#include "blocks/traffic/stream_outlet.h"

#include "blocks/input_end.h"
#include "blocks/ports.h"
#include "blocks/traffic/follower.h"

#include <utility>

namespace gr::thpofdma
{
namespace
{

class stream_outlet_impl : public stream_outlet
{
public:
    stream_outlet_impl(std::shared_ptr<kernels::byte_queue> stream, const block_sptr& leader)
        : sync_block("stream_outlet", no_streams(), io_signature::make(1, 1, 1)),
          d_stream(std::move(stream)), d_follower(*this, leader)
    {
        // Any message wakes it. GNU Radio's own handler would end it with bytes still waiting.
        set_msg_handler(d_system_port, [](const pmt::pmt_t&) {});
    }

    void wake() { _post(d_system_port, pmt::PMT_NIL); }

    void post(pmt::pmt_t port, pmt::pmt_t message) override
    {
        if (!d_follower.is_chatter(port)) {
            _post(port, message);
        }
    }

    // The one call that comes after all threads have stopped, and before the buffers are emptied.
    bool check_topology(int /*ninputs*/, int /*noutputs*/) override
    {
        if (detail()) {
            take_back(*detail()->output(0));
        }
        if (std::exchange(d_ended, false) && d_stream->is_over()) {
            d_stream->await_another_stream();
        }
        return true;
    }

    bool stop() override
    {
        if (detail()->done() && !d_ended && !d_stream->is_over()) {
            d_follower.end_leader();
        }
        return true;
    }

    int work(int noutput_items,
             gr_vector_const_void_star& /*input_items*/,
             gr_vector_void_star& output_items) override
    {
        const bool no_more = d_follower.leader_is_done();
        const std::size_t count =
            d_stream->pop(static_cast<std::uint8_t*>(output_items[0]), noutput_items);
        d_ended = count == 0 && (no_more || d_stream->is_over());
        return d_ended ? WORK_DONE : static_cast<int>(count);
    }

private:
    // Of several readers, the one that is furthest counts, so that none gets a byte twice.
    void take_back(buffer& output)
    {
        buffer_reader* furthest = nullptr;
        for (std::size_t i = 0; i < output.nreaders(); ++i) {
            if (furthest == nullptr || unread_items(*output.reader(i)) < unread_items(*furthest)) {
                furthest = output.reader(i);
            }
        }
        if (furthest != nullptr) {
            const int unread = unread_items(*furthest);
            d_stream->put_back(static_cast<const std::uint8_t*>(furthest->read_pointer()), unread);
            furthest->update_read_pointer(unread);
        }
    }

    const std::shared_ptr<kernels::byte_queue> d_stream;
    const follower d_follower;
    bool d_ended = false; // by itself
};

} // namespace

stream_outlet::sptr stream_outlet::make(const std::shared_ptr<kernels::byte_queue>& stream,
                                        const block_sptr& leader)
{
    auto outlet = gnuradio::make_block_sptr<stream_outlet_impl>(stream, leader);
    stream->on_news = [weak = std::weak_ptr(outlet)] {
        if (const auto alive = weak.lock()) {
            alive->wake();
        }
    };
    return outlet;
}

} // namespace gr::thpofdma
