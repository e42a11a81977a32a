#pragma once

#include <gnuradio/block.h>
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>

namespace gr::thpofdma
{

/// A block that shares a queue with another, its leader, and no stream. GNU Radio tells it of the
/// leader's end only if one of the leader's message outputs is connected to its input "leader".
class follower
{
public:
    follower(block& owner, const block_sptr& leader) : d_leader(leader)
    {
        owner.message_port_register_in(d_port);
    }

    /// What comes through that port is not worth waking a thread.
    bool is_chatter(const pmt::pmt_t& port) const { return port == d_port; }

    /// A "system" message alone does not show it: that may be left from the flowgraph's last run.
    bool leader_is_done() const
    {
        const block_sptr leader = d_leader.lock();
        return !leader || leader->detail()->done();
    }

    /// As if its output had been closed.
    void end_leader() const
    {
        if (const block_sptr leader = d_leader.lock()) {
            const block_detail_sptr inside = leader->detail();
            for (int port = 0; port < inside->ninputs(); ++port) {
                inside->input(port)->set_done(true);
            }
            inside->d_tpb.notify_upstream(inside.get());
        }
    }

private:
    const pmt::pmt_t d_port = pmt::intern("leader");
    std::weak_ptr<block> d_leader;
};

} // namespace gr::thpofdma
