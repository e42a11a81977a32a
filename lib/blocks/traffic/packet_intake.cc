#include "blocks/traffic/packet_intake.h"

#include "blocks/link/messages.h"
#include "blocks/ports.h"

#include <gnuradio/block_detail.h>

namespace gr::thpofdma
{
namespace
{

class packet_intake_impl : public packet_intake
{
public:
    explicit packet_intake_impl(const std::shared_ptr<kernels::outbox>& queues)
        : block("packet_intake", no_streams(), no_streams())
    {
        for (std::size_t user = 0; user < queues->n_users(); ++user) {
            const pmt::pmt_t port = pmt::intern("user" + std::to_string(user));
            message_port_register_in(port);
            set_msg_handler(port, [queues, user](const pmt::pmt_t& message) {
                if (const auto payload = payload_of(message)) {
                    queues->push(user, payload->data, payload->size);
                } else {
                    queues->refuse(user);
                }
            });
        }
        message_port_register_in(pmt::intern("leader"));
        set_msg_handler(pmt::intern("leader"), [](const pmt::pmt_t&) {});
        set_msg_handler(d_system_port, [this](const pmt::pmt_t& news) {
            const block_sptr leader = d_leader.lock();
            if (!leader || leader->detail()->done()) {
                system_handler(news);
            }
        });
    }

    void end_with(const block_sptr& leader) override { d_leader = leader; }

private:
    std::weak_ptr<block> d_leader;
};

} // namespace

packet_intake::sptr packet_intake::make(const std::shared_ptr<kernels::outbox>& queues)
{
    return gnuradio::make_block_sptr<packet_intake_impl>(queues);
}

} // namespace gr::thpofdma
