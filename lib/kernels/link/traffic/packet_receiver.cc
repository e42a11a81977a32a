#include "kernels/link/traffic/packet_receiver.h"

#include "kernels/link/format/packets.h"
#include "kernels/link/traffic/fragment_receiver.h"

namespace thpofdma::kernels
{

std::shared_ptr<packet_receiver>
make_packet_receiver(std::size_t user, bool acknowledges, std::shared_ptr<byte_queue> stream)
{
    if (acknowledges) {
        return std::make_shared<fragment_receiver>(std::move(stream));
    }
    return std::make_shared<packet_assembler>(user);
}

} // namespace thpofdma::kernels
