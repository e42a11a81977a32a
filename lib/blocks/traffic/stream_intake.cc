#include "blocks/traffic/stream_intake.h"

#include "blocks/input_end.h"
#include "blocks/ports.h"
#include "blocks/traffic/follower.h"

namespace gr::thpofdma
{
namespace
{

// A sink that takes nothing is called again at once, so it waits in work(). stop() takes this long.
constexpr auto patience = std::chrono::milliseconds(50);

class stream_intake_impl : public stream_intake
{
public:
    stream_intake_impl(std::shared_ptr<kernels::outbox> queues,
                       std::size_t user,
                       const block_sptr& leader)
        : sync_block("stream_intake", io_signature::make(1, 1, 1), no_streams()),
          d_queues(std::move(queues)), d_user(user), d_follower(*this, leader)
    {
        d_queues->open_stream(user);
        set_msg_handler(d_system_port, [this](const pmt::pmt_t&) {
            if (d_follower.leader_is_done()) {
                detail()->set_done(true); // work() is not called while the stream is silent
            }
        });
    }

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
            buffer_reader& input = *detail()->input(0);
            const int unread = unread_items(input);
            d_queues->append(d_user, static_cast<const std::uint8_t*>(input.read_pointer()),
                             unread);
            input.update_read_pointer(unread);
        }
        d_queues->open_stream(d_user);
        return true;
    }

    bool stop() override
    {
        if (has_ended(*this, 0, 0) && !d_follower.leader_is_done()) {
            d_queues->end_stream(d_user);
        }
        return true;
    }

    int work(int noutput_items,
             gr_vector_const_void_star& input_items,
             gr_vector_void_star& /*output_items*/) override
    {
        if (d_follower.leader_is_done()) {
            return WORK_DONE;
        }
        if (!d_queues->wait_until_low(d_user, patience)) {
            return 0;
        }
        d_queues->append(d_user, static_cast<const std::uint8_t*>(input_items[0]), noutput_items);
        return noutput_items;
    }

private:
    const std::shared_ptr<kernels::outbox> d_queues;
    const std::size_t d_user;
    const follower d_follower;
};

} // namespace

stream_intake::sptr stream_intake::make(const std::shared_ptr<kernels::outbox>& queues,
                                        std::size_t user,
                                        const block_sptr& leader)
{
    return gnuradio::make_block_sptr<stream_intake_impl>(queues, user, leader);
}

} // namespace gr::thpofdma
