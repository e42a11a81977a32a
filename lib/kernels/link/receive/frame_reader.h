#pragma once

#include "kernels/code/code_blocks.h"
#include "kernels/link/receive/sounder.h"
#include "kernels/modem/detector.h"

namespace thpofdma::kernels
{

/// One of a user's streams in a frame.
struct own_stream {
    std::size_t slot;
    std::size_t column; // among all the user's streams
};

/// A user's slots in a frame.
struct own_slots {
    own_slots(const header& allocation, const frame_format& format, std::size_t user);

    std::vector<detector::stream_format> streams; // by slot, then by subcarrier
    std::vector<std::vector<own_stream>> by_subcarrier;
    std::size_t bits_per_symbol = 0;
};

/// A version's code as it is received, with the receive filter that suits it.
///
/// Readers run mt_receiver's kernel and not that block, whose filters are fixed by a plan.
class frame_reader
{
public:
    /// On an antenna and carrier it is `power`, and `distortion` times what arrives.
    struct noise {
        double power;
        double distortion;
        double in_head;           // both together
        bool tears_probe = false; // with a step in the gain
    };

    /// A user's share of a frame.
    struct share {
        std::vector<sample> symbols; // (data symbols, streams), folded
        code_blocks blocks;
        bytes payload;
        std::vector<std::uint8_t> intact; // for each block
        double mse = 0;
    };

    virtual ~frame_reader() = default;

    /// Gives the bytes for parse_header(), and their coded bits. False if their CRC fails.
    virtual bool read_header(const header_bits& soft, bytes& header, bytes& coded) = 0;

    /// From a body that a tracker has corrected, for a user with at least one stream.
    virtual void read_body(const symbol_grid& body,
                           const header& allocation,
                           const own_slots& own,
                           const noise& heard,
                           share& into) = 0;
};

/// The points that a user's bits become, for as many symbols as `out` holds, `stride` apart.
void points_of(const bytes& bits,
               const own_slots& own,
               std::vector<sample>& out,
               std::size_t stride = 1);

} // namespace thpofdma::kernels
