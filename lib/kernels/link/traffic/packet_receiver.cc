#include "kernels/link/traffic/packet_receiver.h"

#include "kernels/link/format/packets.h"

namespace thpofdma::kernels
{

std::shared_ptr<packet_receiver> make_packet_receiver(std::size_t user, bool /*acknowledges*/)
{
    return std::make_shared<packet_assembler>(user);
}

} // namespace thpofdma::kernels
