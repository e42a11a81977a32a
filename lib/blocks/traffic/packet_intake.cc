#include "blocks/traffic/packet_intake.h"

#include "blocks/link/messages.h"
#include "blocks/ports.h"

#include <unordered_map>

namespace gr::thpofdma
{
namespace
{

class packet_intake_impl : public packet_intake
{
public:
    explicit packet_intake_impl(const std::shared_ptr<kernels::outbox>& queues)
        : block("packet_intake", no_streams(), no_streams()), d_queues(queues)
    {
        for (std::size_t user = 0; user < queues->n_users(); ++user) {
            const pmt::pmt_t port = pmt::intern("user" + std::to_string(user));
            message_port_register_in(port);
            d_users[port] = user;
        }
        message_port_register_in(pmt::intern("leader"));
    }

    void post(pmt::pmt_t port, pmt::pmt_t message) override
    {
        if (const auto found = d_users.find(port); found == d_users.end()) {
            if (port == d_system_port) {
                _post(port, message);
            }
        } else if (const auto payload = payload_of(message)) {
            d_queues->push(found->second, {message, payload->data}, payload->size);
        } else {
            d_queues->refuse(found->second);
        }
    }

private:
    const std::shared_ptr<kernels::outbox> d_queues;
    std::unordered_map<pmt::pmt_t, std::size_t> d_users; // by port
};

} // namespace

packet_intake::sptr packet_intake::make(const std::shared_ptr<kernels::outbox>& queues)
{
    return gnuradio::make_block_sptr<packet_intake_impl>(queues);
}

} // namespace gr::thpofdma
