#pragma once

#include "kernels/link/traffic/byte_queue.h"
#include "kernels/link/traffic/fragments.h"
#include "kernels/link/traffic/packet_receiver.h"

#include <map>

namespace thpofdma::kernels
{

/// Joins a user's fragments, and lets out each packet once and in order. It waits for a missing
/// one until a fragment says that it will not come.
class fragment_receiver final : public packet_receiver
{
public:
    /// \param stream If not null, it gets the packets too, and slows the sender while it is full.
    explicit fragment_receiver(std::shared_ptr<byte_queue> stream) : d_stream(std::move(stream)) {}

    std::vector<packet> read(std::uint32_t frame,
                             const bytes& payload,
                             std::size_t block_bytes,
                             const std::vector<std::uint8_t>& intact) override;
    std::vector<packet> give_up() override;
    bytes acknowledgement() const override;
    delivery count() const override;

private:
    void take(fragment piece, std::vector<packet>& out);
    void keep(const fragment& piece);
    void release(std::uint64_t floor, std::vector<packet>& out);
    std::vector<packet> deliver(std::vector<packet> out);

    const std::shared_ptr<byte_queue> d_stream;
    std::uint32_t d_frame = 0;
    bool d_joined = false;                    // it knows which packet comes next
    bool d_delivering = false;                // and has let one out, so that a gap is a loss
    std::uint64_t d_first = 0;                // that packet
    std::map<std::uint64_t, bytes> d_packets; // from there on, by number, as far as they have come
    std::size_t d_size = 0;                   // of all those
    span_set d_arrived;
    delivery d_count;
};

} // namespace thpofdma::kernels
